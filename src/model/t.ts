import type { Decimal, JsonValue } from "@prisma/client/runtime/client";
import * as types from "./value-type.js";
import type { ValueType } from "./value-type.js";

/** What callers may pass where a `Value` is read back. */
export type Given<Value> = Value extends bigint
  ? bigint | number
  : Value extends Decimal
    ? Decimal | string | number
    : Value extends readonly (infer Item)[]
      ? readonly Given<Item>[]
      : Value;

/** The type of an argument, of an error's field or of a result. Made with {@link t}. */
export class Type<out Value = unknown, out Omittable extends boolean = boolean> {
  /** Never set: it only carries the types. */
  declare readonly types?: { readonly value: Value; readonly omittable: Omittable };

  constructor(readonly definition: ValueType) {}

  /** May be left out, or be null. */
  optional(): Type<Value | null | undefined, true> {
    return new Type({ ...this.definition, nullable: true });
  }

  /** Has this value when it is left out. */
  default(value: Value): Type<Value, true> {
    return new Type({ ...this.definition, default: value });
  }

  /** Its description in the GraphQL schema. */
  describe(description: string): Type<Value, Omittable> {
    return new Type({ ...this.definition, description });
  }
}

export type Types = Readonly<Record<string, Type>>;

export type ValueOf<T> = T extends Type<infer Value> ? Value : never;

/** Shows an intersection as one object type in hovers and errors. */
export type Flat<T> = { [K in keyof T]: T[K] } & {};

type KeysWhere<T, Condition> = { [K in keyof T]: T[K] extends Condition ? K : never }[keyof T];
type NullableKeys<T> = { [K in keyof T]: undefined extends ValueOf<T[K]> ? K : never }[keyof T];

/** The values that code receives for a set of types. */
export type ValuesOf<T> = Flat<
  { [K in Exclude<keyof T, NullableKeys<T>>]: ValueOf<T[K]> } & {
    [K in NullableKeys<T>]?: ValueOf<T[K]>;
  }
>;

/** The values that a caller passes for a set of types. */
export type GivenValues<T> = Flat<
  { [K in KeysWhere<T, Type<unknown, false>>]: Given<ValueOf<T[K]>> } & {
    [K in KeysWhere<T, Type<unknown, true>>]?: Given<ValueOf<T[K]>>;
  }
>;

export const definitionsOf = (fields: Types): Record<string, ValueType> =>
  Object.fromEntries(Object.entries(fields).map(([name, type]) => [name, type.definition]));

interface Range {
  readonly min?: number;
  readonly max?: number;
}

const type = <Value>(definition: ValueType) => new Type<Value, false>(definition);

/**
 * Declares types where there is no Prisma field to infer them from.
 *
 * @example
 * a.update().args({ size: t.int({ min: 1 }), note: t.string().optional() })
 */
export const t = {
  string: ({ maxLength }: { readonly maxLength?: number } = {}) =>
    type<string>({ ...types.TEXT, length: maxLength }),
  /** A string that is an `ID` in GraphQL. */
  id: () => type<string>({ ...types.TEXT, id: true }),
  /** A UUID, which is an `ID` in GraphQL. */
  uuid: () => type<string>({ ...types.UUID, id: true }),
  int: (range?: Range) => type<number>({ ...types.INT, ...range }),
  bigInt: (range?: Range) => type<bigint>({ ...types.BIGINT, ...range }),
  float: (range?: Range) => type<number>({ ...types.FLOAT, ...range }),
  decimal: (range?: Range) => type<Decimal>({ ...types.DECIMAL, ...range }),
  boolean: () => type<boolean>(types.BOOLEAN),
  /** A day, held as midnight UTC. */
  date: () => type<Date>(types.DATE),
  /** A time of day, held on 1 January 1970 UTC. */
  time: () => type<Date>(types.TIME),
  dateTime: () => type<Date>(types.TIMESTAMPTZ),
  json: () => type<JsonValue>(types.JSONB),
  bytes: () => type<Uint8Array>(types.BYTES),
  /** `name` is its GraphQL name. That of a Prisma enum shares the Prisma enum's type. */
  enum: <const Value extends string>(name: string, values: readonly Value[]) =>
    type<Value>({
      kind: "enum",
      native: "text",
      enum: { name, values: values.map((value) => ({ name: value, stored: value })) },
    }),
  list: <Value>(item: Type<Value, false>) => {
    if (item.definition.list) throw new TypeError("t.list() cannot hold lists; use t.json().");
    return type<Value[]>({ ...item.definition, list: true });
  },
  /** `name` is its GraphQL name; as an argument it gets the suffix `Input`. */
  object: <Fields extends Types>(name: string, fields: Fields) =>
    type<ValuesOf<Fields>>({
      kind: "object",
      native: "jsonb",
      object: { name, fields: definitionsOf(fields) },
    }),
};
