import type { DMMF } from "@prisma/generator-helper";
import type { Field, FieldDefault, Generator } from "../metadata.js";
import * as types from "../value-type.js";
import type { EnumType, ValueType } from "../value-type.js";
import { toWire } from "../wire.js";

interface FieldContext {
  enums: ReadonlyMap<string, EnumType>;
  /** Whether the field is its model's id or part of a foreign key. */
  identifies: boolean;
  defaultDigits(): string[] | undefined;
}

const PLAIN: Record<string, ValueType> = {
  String: types.TEXT,
  Int: types.INT,
  BigInt: types.BIGINT,
  Float: types.FLOAT,
  Decimal: { ...types.DECIMAL, precision: 65, scale: 30 },
  Boolean: types.BOOLEAN,
  DateTime: { ...types.TIMESTAMP, precision: 3 },
  Json: types.JSONB,
  Bytes: types.BYTES,
};

/** The `@db.*` types that differ from their scalar's plain type. */
const NATIVE: Record<string, (first?: number, second?: number) => ValueType> = {
  Char: (length = 1) => ({ kind: "text", native: "bpchar", length }),
  VarChar: (length) => ({ kind: "text", native: "varchar", length }),
  Bit: (length = 1) => ({ kind: "text", native: "bit", length }),
  VarBit: (length) => ({ kind: "text", native: "varbit", length }),
  Citext: () => ({ kind: "text", native: "citext" }),
  Inet: () => ({ kind: "text", native: "inet" }),
  Xml: () => ({ kind: "text", native: "xml" }),
  Uuid: () => types.UUID,
  SmallInt: () => ({ kind: "int", native: "int2" }),
  Oid: () => ({ kind: "int", native: "oid" }),
  Real: () => ({ kind: "float", native: "float4" }),
  Decimal: (precision, scale) => ({ ...types.DECIMAL, precision, scale }),
  Money: () => ({ kind: "decimal", native: "money", scale: 2 }),
  Date: () => types.DATE,
  Time: (precision) => ({ ...types.TIME, precision }),
  Timetz: (precision) => ({ kind: "time", native: "timetz", precision }),
  Timestamp: (precision) => ({ ...types.TIMESTAMP, precision }),
  Timestamptz: (precision) => ({ ...types.TIMESTAMPTZ, precision }),
  Json: () => ({ kind: "json", native: "json" }),
};

function baseType(field: DMMF.Field, enums: ReadonlyMap<string, EnumType>): ValueType {
  if (field.kind === "enum") return { kind: "enum", native: "enum", enum: enums.get(field.type) };
  const [name = "", modifiers = []] = field.nativeType ?? [];
  const type = NATIVE[name]?.(...modifiers.map(Number)) ?? PLAIN[field.type];
  if (!type) throw new Error(`Sluice does not know the type ${field.type} of ${field.name}.`);
  return type;
}

const GENERATORS: readonly Generator[] = ["now", "uuid", "cuid", "ulid", "nanoid"];

function literal(value: unknown, { kind }: ValueType): unknown {
  if (typeof value !== "string") return value;
  if (kind === "json") return { toJSON: (): unknown => JSON.parse(value) };
  if (kind === "bytes") return Buffer.from(value, "base64");
  return kind === "date" || kind === "time" || kind === "timestamp" ? new Date(value) : value;
}

function describeDefault(
  rule: DMMF.Field["default"],
  type: ValueType,
  context: FieldContext,
): FieldDefault | undefined {
  if (rule === undefined) return undefined;
  if (typeof rule === "object" && "name" in rule) {
    const name = GENERATORS.find((generator) => generator === rule.name);
    const [argument] = rule.args;
    if (!name) return { from: "database" };
    return { from: "generator", name, argument: argument ? Number(argument) : undefined };
  }
  const values = (type.kind === "decimal" ? context.defaultDigits() : undefined) ?? [rule].flat();
  const literals = values.map((value) => literal(value, type));
  return { from: "literal", wire: toWire(type.list ? literals : literals[0], type) ?? "" };
}

export function describeField(field: DMMF.Field, context: FieldContext): Field {
  const { enums, identifies } = context;
  const base = baseType(field, enums);
  const type: ValueType = {
    ...base,
    list: field.isList || undefined,
    nullable: !field.isRequired || undefined,
    id: (identifies && ["text", "uuid", "int", "bigint"].includes(base.kind)) || undefined,
    description: field.documentation,
  };
  return {
    name: field.name,
    column: field.dbName ?? field.name,
    type,
    default: describeDefault(field.default, type, context),
    updatedAt: field.isUpdatedAt === true || undefined,
  };
}
