import {
  Kind,
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
  type ValueNode,
} from "graphql";
import { limitExceeded, type Limits } from "../limits.js";

/** Comparisons that validation may make, for each selection that the limit allows. */
const COMPARISONS_PER_SELECTION = 50;

export type Fragments = ReadonlyMap<string, FragmentDefinitionNode>;

export function fragmentsOf({ definitions }: DocumentNode): Fragments {
  const fragments = definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
  return new Map(fragments.map((fragment) => [fragment.name.value, fragment]));
}

/**
 * Refuses a document that is too deep or too wide, before validation: some of graphql's rules take
 * quadratic or exponential time. Every step here counts towards a limit, so this walk cannot.
 */
export function checkShape(document: DocumentNode, limits: Limits): void {
  const walk = new ShapeWalk(fragmentsOf(document), limits);
  for (const node of document.definitions) {
    if (node.kind !== Kind.OPERATION_DEFINITION) continue;
    walk.count("selections", (node.variableDefinitions?.length ?? 0) + directiveCount(node));
    walk.level([node.selectionSet], 1);
  }
  // These make the document invalid, but validation goes through them all the same.
  for (const node of document.definitions) {
    if (node.kind === Kind.FRAGMENT_DEFINITION && !walk.reached.has(node)) {
      walk.level([node.selectionSet], 1);
    }
  }
}

const problems = {
  aliases: "The document has too many aliases",
  selections: "The document selects too much",
  tokens: "The document's arguments are too long once its fragments are expanded",
};

/** Fields that share a key in the response, and so must be compared with each other. */
interface Group {
  fields: FieldNode[];
  values: number;
}

/** All that is selected on one object. */
interface Level {
  groups: Map<string, Group>;
  spreads: number;
  inlineNesting: number;
}

class ShapeWalk {
  readonly reached = new Set<FragmentDefinitionNode>();
  private readonly expanding = new Set<FragmentDefinitionNode>();
  private readonly counts = { aliases: 0, selections: 0, tokens: 0 };
  private comparisons = 0;

  constructor(
    private readonly fragments: Fragments,
    private readonly limits: Limits,
  ) {}

  count(limit: keyof typeof problems, amount: number): void {
    this.counts[limit] += amount;
    if (this.counts[limit] > this.limits[limit]) {
      throw limitExceeded(this.limits, limit, problems[limit]);
    }
  }

  level(sets: SelectionSetNode[], depth: number): void {
    if (depth > this.limits.depth) throw tooDeep(this.limits);
    const level: Level = { groups: new Map(), spreads: 0, inlineNesting: 0 };
    for (const set of sets) this.collect(set, level, 0);
    this.countComparisons(level);
    for (const { fields } of level.groups.values()) {
      const children = fields.flatMap((field) => field.selectionSet ?? []);
      if (children.length > 0) this.level(children, depth + 1);
    }
  }

  private collect(set: SelectionSetNode, level: Level, inlineNesting: number): void {
    level.inlineNesting = Math.max(level.inlineNesting, inlineNesting);
    for (const node of set.selections) {
      this.count("selections", 1 + directiveCount(node));
      const values = valueCount(node);
      this.count("tokens", values);
      if (node.kind === Kind.FIELD) {
        if (node.alias) this.count("aliases", 1);
        const key = (node.alias ?? node.name).value;
        const group = level.groups.get(key) ?? { fields: [], values: 0 };
        level.groups.set(key, group);
        group.fields.push(node);
        group.values += values;
      } else if (node.kind === Kind.INLINE_FRAGMENT) {
        this.collect(node.selectionSet, level, inlineNesting + 1);
      } else {
        level.spreads += 1;
        const fragment = this.fragments.get(node.name.value);
        // Validation reports an unknown fragment or a cycle.
        if (!fragment || this.expanding.has(fragment)) continue;
        this.reached.add(fragment);
        this.expanding.add(fragment);
        this.collect(fragment.selectionSet, level, 0);
        this.expanding.delete(fragment);
      }
    }
  }

  /** What the rule that overlapping fields can merge will do, again for each inline fragment. */
  private countComparisons({ groups, spreads, inlineNesting }: Level): void {
    let comparisons = spreads * (spreads + groups.size);
    for (const { fields, values } of groups.values()) {
      comparisons += (fields.length - 1) * (fields.length + values);
    }
    this.comparisons += (comparisons + groups.size) * (1 + inlineNesting);
    if (this.comparisons > this.limits.selections * COMPARISONS_PER_SELECTION) {
      throw limitExceeded(this.limits, "selections", "The document repeats itself too often");
    }
  }
}

export const tooDeep = (limits: Limits, subject = "The document is") =>
  limitExceeded(limits, "depth", `${subject} nested too deeply`);

const directiveCount = (node: Pick<SelectionNode, "directives">) => node.directives?.length ?? 0;

function valueCount(node: SelectionNode): number {
  const owners = [...(node.kind === Kind.FIELD ? [node] : []), ...(node.directives ?? [])];
  const values = owners.flatMap((owner) => owner.arguments ?? []).map(({ value }) => value);
  return values.reduce((sum, value) => sum + sizeOf(value), 0);
}

/** A long string weighs as much as many short values: comparing two means printing both. */
function sizeOf(value: ValueNode): number {
  if (value.kind === Kind.LIST) return value.values.reduce((sum, item) => sum + sizeOf(item), 1);
  if (value.kind === Kind.OBJECT) return value.fields.reduce((sum, f) => sum + sizeOf(f.value), 1);
  return "value" in value && typeof value.value === "string" ? 1 + (value.value.length >> 8) : 1;
}
