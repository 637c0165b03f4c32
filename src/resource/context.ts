/** What the type checker knows while a resource is being declared. */
import type { DbNull } from "@prisma/client/runtime/client";
import type { JsonInput, RowExpressions, TypesOf, ValueExpressions } from "../expression/types.js";
import type { Given } from "../model/t.js";

/** The types that all resources of an app share. */
export interface AppTypes {
  models: unknown;
  actor: unknown;
  client: unknown;
}

/** The types of one resource. The last four are the fields that its options give a role. */
export interface Context extends AppTypes {
  name: string;
  tenant: string;
  position: string;
  version: string;
  guarded: string;
}

export type ModelOf<C extends Context> = TypesOf<C["models"], C["name"]>;
export type RowOf<C extends Context> = ModelOf<C>["row"];
export type FieldOf<C extends Context> = Extract<keyof RowOf<C>, string>;
export type RelationOf<C extends Context> = Extract<keyof ModelOf<C>["relations"], string>;

/** A record as a caller gets it: a field with a read rule may be null. */
export type RecordOf<C extends Context> = [C["guarded"]] extends [never]
  ? RowOf<C>
  : { [K in keyof RowOf<C>]: RowOf<C>[K] | (K extends C["guarded"] ? null : never) };

export type RelationsWhere<C extends Context, Link> = {
  [K in RelationOf<C>]: ModelOf<C>["relations"][K] extends Link ? K : never;
}[RelationOf<C>];

/** The names in `Values` that can hold a `Value`. */
export type NamesHolding<Values, Value> = Extract<
  { [K in keyof Values]-?: NonNullable<Values[K]> extends Value ? K : never }[keyof Values],
  keyof Values & string
>;

/** What a caller may pass for a field. */
export type GivenField<C extends Context, K extends keyof RowOf<C>> = K extends ModelOf<C>["json"]
  ? JsonInput | typeof DbNull | null
  : Given<RowOf<C>[K]>;

export type RowExpressionsOf<C extends Context> = RowExpressions<C["models"], C["name"]>;

/** What an expression about one row can read. */
export interface RowScope<C extends Context> {
  readonly row: RowExpressionsOf<C>;
}

export interface ActorScope<C extends Context> {
  /** With nobody signed in, each field is NULL. */
  readonly actor: ValueExpressions<C["actor"], null>;
}

/** The Prisma client inside a transaction. */
export type TransactionOf<Client> = Omit<Client, "$connect" | "$disconnect" | "$on" | "$extends">;
