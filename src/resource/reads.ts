import { refuse, within } from "../errors/definition-error.js";
import { column, named } from "../expression/build.js";
import type { Node, RowSource } from "../expression/node.js";
import type { Relation } from "../model/model.js";
import { type Calculation, CalculationBuilder, type NamedRead } from "./read-builder.js";
import { ReadBuilder, type ReadOwner, readStarters } from "./read-builder.js";
import type { RelationOptions } from "./read-types.js";

export type { ReadOptions } from "./read-types.js";

interface UntypedListOptions {
  readonly filter?: readonly string[];
  readonly sort?: readonly string[];
  readonly defaultSort?: readonly string[];
  readonly pageSize?: number;
  readonly maxPageSize?: number;
  readonly query?: string | false;
}

/** `ReadOptions`, without what only the type checker needs. */
export interface UntypedReadOptions {
  readonly list?: true | UntypedListOptions;
  readonly relations?: Readonly<Record<string, RelationOptions | undefined>>;
  readonly reads?: (r: typeof readStarters) => Readonly<Record<string, unknown>>;
}

export interface ReadDefinitions {
  /** The name of the connection query, if there is one. */
  readonly query: string | undefined;
  /** The fields, calculated fields and relations that clients may filter by. */
  readonly filters: readonly string[];
  /** The fields and calculated fields that clients may sort by. */
  readonly sorts: readonly string[];
  readonly defaultSort: readonly string[];
  readonly pageSize: number;
  readonly maxPageSize: number;
  /** Has every exposed to-many relation. */
  readonly relations: ReadonlyMap<Relation, RelationOptions>;
  readonly calculations: ReadonlyMap<string, Calculation>;
  readonly named: ReadonlyMap<string, NamedRead>;
}

const PAGE_SIZE = 20;
const MAX_ROWS = 1000;
const PAGE_PARAMS = ["first", "last", "after", "before", "filter", "sort", "totalCount"];

export const lowerFirst = (name: string) => name.charAt(0).toLowerCase() + name.slice(1);

export function defineReads(resource: ReadOwner, options: UntypedReadOptions): ReadDefinitions {
  const list = typeof options.list === "object" ? options.list : {};
  const { calculations, named } = defineMembers(resource, options);
  const calculated = (use: "filter" | "sort") =>
    [...calculations.values()].filter((each) => each[use]).map(({ name }) => name);

  const maxPageSize = size("maxPageSize", list.maxPageSize ?? MAX_ROWS);
  const pageSize = size("pageSize", list.pageSize ?? Math.min(PAGE_SIZE, maxPageSize));
  if (pageSize > maxPageSize) refuse(`its pageSize is over its maxPageSize of ${maxPageSize}.`);
  const query = options.list && (list.query ?? lowerFirst(resource.plural));
  return {
    query: typeof query === "string" ? query : undefined,
    filters: [...new Set(list.filter), ...calculated("filter")],
    sorts: [...new Set(list.sort), ...calculated("sort")],
    defaultSort: list.defaultSort ?? positionOrder(resource),
    pageSize,
    maxPageSize,
    relations: defineRelations(resource, options),
    calculations,
    named,
  };
}

function size(option: string, value: number) {
  if (!Number.isSafeInteger(value) || value < 1) refuse(`${option} must be an integer from 1.`);
  return value;
}

const positionOrder = ({ ordering, tenancy }: ReadOwner) =>
  (ordering ? [...ordering.scope, ordering.position] : [])
    .filter((field) => field !== tenancy?.field)
    .map(({ name }) => name);

function defineRelations(resource: ReadOwner, { relations = {} }: UntypedReadOptions) {
  const exposed = resource.exposedRelations.filter(({ many }) => many);
  const stray = Object.keys(relations).find((name) => !exposed.some((it) => it.name === name));
  if (stray) refuse(`relations has "${stray}", which is not an exposed to-many relation.`);
  return new Map(
    exposed.map((relation): [Relation, RelationOptions] => {
      const given = relations[relation.name] ?? { max: MAX_ROWS };
      if (given !== "connection") size(`relations.${relation.name}.max`, given.max);
      return [relation, given];
    }),
  );
}

function defineMembers(resource: ReadOwner, { reads }: UntypedReadOptions) {
  const { model } = resource;
  const members = {
    calculations: new Map<string, Calculation>(),
    named: new Map<string, NamedRead>(),
  };
  for (const [name, builder] of Object.entries(reads?.(readStarters) ?? {})) {
    within(`${model.name}.${name}`, () => {
      if (!/^[a-z]\w*$/i.test(name)) refuse("a read's name must be a GraphQL name.");
      if (builder instanceof CalculationBuilder) {
        if (model.findField(name) ?? model.relations.get(name)) {
          refuse("the model has a field of this name; rename the calculated one.");
        }
        const calculation = builder.define(name, resource);
        // A mistake in an expression should show now, not at the first call that needs it.
        calculation.of(named(model));
        members.calculations.set(name, calculation);
        return;
      }
      if (!(builder instanceof ReadBuilder)) refuse("expected a read, such as r.list().");
      const read = builder.define(name, resource);
      const reserved = read.kind === "list" && PAGE_PARAMS.find((param) => param in read.args);
      if (reserved) refuse(`every list takes "${reserved}"; rename the argument.`);
      read.rule?.where?.(named(model));
      members.named.set(name, read);
    });
  }
  return members;
}

/** A field or a calculated field of a row, not yet limited to what a caller may see. */
export const valueOf = ({ calculations }: ReadDefinitions, row: RowSource, name: string): Node =>
  calculations.get(name)?.of(row) ?? column(row, row.model.field(name));
