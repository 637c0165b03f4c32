import { refuse } from "../errors/definition-error.js";
import { canRaise } from "../expression/analyze.js";
import { and, constant, named } from "../expression/build.js";
import { resolve } from "../expression/callback.js";
import { conditionOf, nodeOf } from "../expression/expression.js";
import type { Node, RowSource } from "../expression/node.js";
import { actorExpressions, argumentExpressions, rowExpressions } from "../expression/rows.js";
import type { ValueTypes } from "../expression/rows.js";
import { definitionsOf, type Types } from "../model/t.js";
import type { ResourceDefinition } from "./definition.js";
import { type Rule, toRule } from "./policy.js";
import type { CalculatedOptions } from "./read-types.js";

/** A resource whose reads are still being defined. */
export type ReadOwner = Omit<ResourceDefinition, "actions" | "reads">;

export interface NamedRead {
  readonly kind: "list" | "one";
  readonly name: string;
  args: ValueTypes;
  /** About the row named `row`, and not yet limited to what a caller may see. */
  where: Node;
  sort?: readonly string[];
  /** Replaces the resource's read rule. */
  rule?: Rule;
  seesArchived?: boolean;
  description?: string;
  /** Its GraphQL name, if not the default. */
  query?: string;
  internal?: boolean;
}

export interface Calculation extends CalculatedOptions {
  readonly name: string;
  /** Not yet limited to what a caller may see. */
  readonly of: (row: RowSource) => Node;
}

type Callback = (scope: object) => unknown;
type Edit = (read: NamedRead, resource: ReadOwner) => void;

export const withoutErrors = (node: Node) =>
  canRaise(node) ? refuse("error() is for writes; a read cannot raise one.") : node;

/** The methods of `ReadAction`, which documents them. */
export class ReadBuilder {
  constructor(
    private readonly kind: NamedRead["kind"],
    private readonly edits: readonly Edit[] = [],
  ) {}

  #edit(edit: Edit) {
    return new ReadBuilder(this.kind, [...this.edits, edit]);
  }

  #with(settings: Partial<NamedRead>) {
    return this.#edit((read) => Object.assign(read, settings));
  }

  args(args: Types) {
    return this.#edit((read) => (read.args = { ...read.args, ...definitionsOf(args) }));
  }

  where(condition: Callback) {
    return this.#edit((read, { model, actorTypes }) => {
      const given = resolve(condition, {
        row: rowExpressions(named(model)),
        args: argumentExpressions(read.args),
        actor: actorExpressions(actorTypes),
      });
      read.where = and(read.where, withoutErrors(conditionOf(given)));
    });
  }

  policy = (rule: unknown) =>
    this.#edit((read, { actorTypes }) => (read.rule = toRule(rule, actorTypes)));
  sort = (...sort: string[]) => this.#with({ sort });
  includeArchived = () => this.#with({ seesArchived: true });
  describe = (description: string) => this.#with({ description });
  named = (query: string) => this.#with({ query });
  internal = () => this.#with({ internal: true });

  define(name: string, resource: ReadOwner): NamedRead {
    const read: NamedRead = { kind: this.kind, name, args: {}, where: constant(true) };
    for (const edit of this.edits) edit(read, resource);
    return read;
  }
}

export class CalculationBuilder {
  constructor(
    private readonly expression: Callback,
    private readonly options: CalculatedOptions = {},
  ) {}

  define(name: string, { actorTypes }: ReadOwner): Calculation {
    const actor = actorExpressions(actorTypes);
    const of = (source: RowSource) => {
      const row = rowExpressions(source, this.options.trusted);
      return withoutErrors(nodeOf(resolve(this.expression, { row, actor })));
    };
    return { ...this.options, name, of };
  }
}

/** What `reads` receives as `r`. */
export const readStarters = {
  list: () => new ReadBuilder("list"),
  one: () => new ReadBuilder("one"),
  calculated: (expression: Callback, options?: CalculatedOptions) =>
    new CalculationBuilder(expression, options),
};
