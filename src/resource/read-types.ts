/** How a resource's reads look to the type checker. `read-builder.ts` implements them. */
import type { Condition, Expression, ValueExpressions } from "../expression/types.js";
import type { Types, ValuesOf } from "../model/t.js";
import type { ActorScope, Context, FieldOf, RelationOf, RelationsWhere } from "./context.js";
import type { RowScope } from "./context.js";
import type { PolicyRule } from "./policy.js";

/** A name sorts ascending, and descending after a minus. NULL is greater than any value. */
export type Sort<Name extends string> = Name | `-${Name}`;

/** What clients may ask of a resource's connections. */
export interface ListOptions<C extends Context> {
  /** The fields and relations to filter by. A relation takes the filter of its own resource. */
  readonly filter?: readonly (FieldOf<C> | RelationOf<C>)[];
  /** The fields to sort by. */
  readonly sort?: readonly FieldOf<C>[];
  /** Default: by position if the resource is `ordered`, else by primary key. */
  readonly defaultSort?: readonly Sort<FieldOf<C>>[];
  /** The rows in a page when the caller does not say. Default 20. */
  readonly pageSize?: number;
  /** Default 1,000. */
  readonly maxPageSize?: number;
  /** The query's name, if not the plural. With false, the rest serves only other connections. */
  readonly query?: string | false;
}

/** A connection, or a plain list that is an error if it has more than `max` rows. */
export type RelationOptions = "connection" | { readonly max: number };

export interface CalculatedOptions {
  /** Whether clients may filter by it. */
  readonly filter?: boolean;
  /** Whether clients may sort by it. */
  readonly sort?: boolean;
  /** Whether it sees related rows whatever their policies. Tenancy still applies. */
  readonly trusted?: boolean;
  readonly description?: string;
}

/** A field that the database computes. */
export interface CalculatedField<Value> {
  /** Never set: it only carries the types. */
  readonly types?: { readonly kind: "calculated"; readonly value: Value };
}

/** A named query. */
export interface ReadAction<C extends Context, Kind extends "list" | "one", Args> {
  /** Never set: it only carries the types. */
  readonly types?: { readonly kind: Kind; readonly args: Args };

  /** Takes these arguments. */
  args<More extends Types>(args: More): ReadAction<C, Kind, Args & More>;
  /** Keeps the rows for which the condition holds. It sees only what the caller may read. */
  where(
    condition: (
      scope: RowScope<C> & ActorScope<C> & { readonly args: ValueExpressions<ValuesOf<Args>> },
    ) => Condition,
  ): this;
  /** The order, unless the caller asks for another. */
  sort(...sort: Sort<FieldOf<C>>[]): this;
  /** Replaces the resource's read rule for the rows that this read finds. Tenancy still applies. */
  policy(rule: PolicyRule<C>): this;
  /** Also finds the archived rows that the resource hides. */
  includeArchived(): this;
  /** Its description in the GraphQL schema. */
  describe(description: string): this;
  /** Its GraphQL name, if not its own followed by the model's, as in `popularPosts`. */
  named(query: string): this;
  /** Leaves it out of the GraphQL schema. */
  internal(): this;
}

/** What `reads` receives as `r`. */
export interface ReadStarters<C extends Context> {
  /**
   * A query for a page of rows.
   *
   * @example
   * popular: r.list().args({ min: t.int() }).where(({ row, args }) => row.score.gte(args.min))
   */
  list(): ReadAction<C, "list", unknown>;
  /**
   * A query for the first row in its order, or null.
   *
   * @example
   * latest: r.one().sort("-createdAt")
   */
  one(): ReadAction<C, "one", unknown>;
  /**
   * A field of the resource's type. It is computed from what the caller may read, when asked for.
   *
   * @example
   * commentCount: r.calculated(({ row }) => row.comments.count(), { sort: true })
   */
  calculated<Value>(
    expression: (scope: RowScope<C> & ActorScope<C>) => Expression<Value>,
    options?: CalculatedOptions,
  ): CalculatedField<Value>;
}

/** The options of a resource that concern reading it. */
export interface ReadOptions<C extends Context, Reads> {
  /**
   * Offers a Relay connection query, named with the model's plural.
   *
   * @example
   * list: { filter: ["title", "author"], sort: ["createdAt"], defaultSort: ["-createdAt"] }
   */
  readonly list?: true | ListOptions<C>;
  /** How exposed to-many relations are read. Default: a plain list of at most 1,000 rows. */
  readonly relations?: { readonly [Name in RelationsWhere<C, { many: true }>]?: RelationOptions };
  /** Named queries and calculated fields. */
  readonly reads?: (r: ReadStarters<C>) => Reads;
}
