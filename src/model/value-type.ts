export type Kind =
  | "text"
  | "uuid"
  | "int"
  | "bigint"
  | "float"
  | "decimal"
  | "boolean"
  | "date"
  | "time"
  | "timestamp"
  | "json"
  | "bytes"
  | "enum"
  | "object";

export interface EnumType {
  readonly name: string;
  readonly description?: string;
  /** Absent for an enum that exists only in the API. */
  readonly database?: { readonly schema?: string; readonly name: string };
  readonly values: readonly {
    readonly name: string;
    readonly stored: string;
    readonly description?: string;
  }[];
}

/** The type of a column, an argument, an error's field or an expression. */
export interface ValueType {
  readonly kind: Kind;
  /** PostgreSQL's name for it, without modifiers. */
  readonly native: string;
  readonly list?: boolean;
  readonly nullable?: boolean;
  /** Identifies a row, so it is an `ID` in the API. */
  readonly id?: boolean;
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
  readonly min?: number;
  readonly max?: number;
  readonly enum?: EnumType;
  readonly object?: { readonly name: string; readonly fields: Readonly<Record<string, ValueType>> };
  readonly default?: unknown;
  readonly description?: string;
}

export const TEXT: ValueType = { kind: "text", native: "text" };
export const UUID: ValueType = { kind: "uuid", native: "uuid" };
export const INT: ValueType = { kind: "int", native: "int4" };
export const BIGINT: ValueType = { kind: "bigint", native: "int8" };
export const FLOAT: ValueType = { kind: "float", native: "float8" };
export const DECIMAL: ValueType = { kind: "decimal", native: "numeric" };
export const BOOLEAN: ValueType = { kind: "boolean", native: "bool" };
export const DATE: ValueType = { kind: "date", native: "date" };
export const TIME: ValueType = { kind: "time", native: "time" };
export const TIMESTAMP: ValueType = { kind: "timestamp", native: "timestamp" };
export const TIMESTAMPTZ: ValueType = { kind: "timestamp", native: "timestamptz" };
export const JSONB: ValueType = { kind: "json", native: "jsonb" };
export const BYTES: ValueType = { kind: "bytes", native: "bytea" };

export const isNumeric = ({ kind, list }: ValueType) =>
  !list && (kind === "int" || kind === "bigint" || kind === "float" || kind === "decimal");

export const isCalendar = ({ kind, list }: ValueType) =>
  !list && (kind === "date" || kind === "timestamp");

export const elementOf = (type: ValueType): ValueType => ({
  ...type,
  list: false,
  nullable: false,
});

/** The type without the limits of any one column or argument. */
export const unbounded = (type: ValueType): ValueType => ({
  kind: type.kind,
  native: type.native,
  list: type.list,
  nullable: type.nullable,
  enum: type.enum,
});

const INT8_RANGE = [-(2n ** 63n), 2n ** 63n - 1n] as const;
const INTEGER_RANGES: Record<string, readonly [bigint, bigint]> = {
  int2: [-32_768n, 32_767n],
  int4: [-2_147_483_648n, 2_147_483_647n],
  oid: [0n, 4_294_967_295n],
};

/** The least and the greatest value of an integer type. */
export const integerRange = (type: ValueType) => INTEGER_RANGES[type.native] ?? INT8_RANGE;
