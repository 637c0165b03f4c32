/** The types of reads called as functions. */
import type { Condition } from "../../expression/types.js";
import type { Flat, Given, GivenValues } from "../../model/t.js";
import type { AnyResource, CallerOptions } from "../../resource/calls.js";
import type { Context, FieldOf, ModelOf, RecordOf, RowOf } from "../../resource/context.js";
import type { RowScope } from "../../resource/context.js";
import type { Sort } from "../../resource/read-types.js";

/** Some rows of a list, in order. */
export interface Page<Item> {
  readonly nodes: Item[];
  readonly pageInfo: {
    readonly hasNextPage: boolean;
    readonly hasPreviousPage: boolean;
    /** For `before`. Null when the page is empty. */
    readonly startCursor: string | null;
    /** For `after`. Null when the page is empty. */
    readonly endCursor: string | null;
  };
}

type Declared<Read> = Read extends { readonly types?: infer Types } ? NonNullable<Types> : never;

type NamesOfKind<Reads, Kind> = {
  [Name in keyof Reads & string]: Declared<Reads[Name]> extends { kind: Kind } ? Name : never;
}[keyof Reads & string];

type Calculated<Reads> = NamesOfKind<Reads, "calculated">;

/** A calculated field is null where it needs something that the caller may not read. */
type RecordWith<C extends Context, Reads, Names extends keyof Reads> = [Names] extends [never]
  ? RecordOf<C>
  : Flat<
      RecordOf<C> & {
        [Name in Names]: Declared<Reads[Name]> extends { value: infer Value }
          ? Value | null
          : never;
      }
    >;

interface ReadCallOptions<C extends Context, Names> extends CallerOptions<C> {
  /** The calculated fields to add to each record. */
  readonly calculate?: readonly Names[];
}

interface PageParams<C extends Context, Reads, Counted> {
  /** Sees only what the caller may read. */
  readonly filter?: (scope: RowScope<C>) => Condition;
  readonly sort?: readonly Sort<FieldOf<C> | Calculated<Reads>>[];
  readonly first?: number;
  readonly after?: string | null;
  readonly last?: number;
  readonly before?: string | null;
  /** Also counts the rows of all pages, in a statement of its own. */
  readonly totalCount?: Counted;
}

/** The parameters may be left out if none of them is required. */
type Call<Needed, Params, Options> =
  Partial<Needed> extends Needed
    ? [params?: Params, options?: Options]
    : [params: Params, options?: Options];

type ListFunction<C extends Context, Reads, Args> = <
  Names extends Calculated<Reads> = never,
  Counted extends boolean = false,
>(
  ...call: Call<Args, Args & PageParams<C, Reads, Counted>, ReadCallOptions<C, Names>>
) => Promise<
  Page<RecordWith<C, Reads, Names>> & (Counted extends true ? { totalCount: number } : unknown)
>;

type OneFunction<C extends Context, Reads, Args> = <Names extends Calculated<Reads> = never>(
  ...call: Call<Args, Args, ReadCallOptions<C, Names>>
) => Promise<RecordWith<C, Reads, Names> | null>;

type KeyFields<C extends Context, Names> = {
  [Name in Exclude<Names, C["tenant"]> & keyof RowOf<C>]: Given<NonNullable<RowOf<C>[Name]>>;
};

type OtherKey<C extends Context, Name> = Name extends unknown
  ? KeyFields<C, Name> & Partial<KeyFields<C, ModelOf<C>["unique"]>>
  : never;

/** The generated types do not say which fields make up each other key; the call checks that. */
type Key<C extends Context> =
  | KeyFields<C, ModelOf<C>["primaryKey"]>
  | OtherKey<C, Exclude<ModelOf<C>["unique"], ModelOf<C>["primaryKey"] | C["tenant"]>>;

type ReadFunctions<C extends Context, Reads> = {
  /**
   * The record with this primary key or other unique key, or null if the caller sees none.
   *
   * @example
   * const post = await app.post.$get({ slug: "hello" }, { actor });
   */
  readonly $get: OneFunction<C, Reads, Key<C>>;
  /**
   * A page of the records that the caller may read. A bad size or cursor throws InvalidInput.
   *
   * @example
   * const { nodes, pageInfo } = await app.post.$list({ sort: ["-score"], first: 10 }, { actor });
   */
  readonly $list: ListFunction<C, Reads, object>;
} & {
  readonly [Name in NamesOfKind<Reads, "list" | "one">]: Declared<Reads[Name]> extends {
    kind: infer Kind;
    args: infer Args;
  }
    ? Kind extends "list"
      ? ListFunction<C, Reads, GivenValues<Args>>
      : OneFunction<C, Reads, GivenValues<Args>>
    : never;
};

/** The reads of a resource, as functions. */
export type ReadsOf<R extends AnyResource> = ReadFunctions<
  NonNullable<R["types"]>["context"],
  NonNullable<R["types"]>["reads"]
>;
