/**
 * Values travel to and from PostgreSQL as text, in forms that no session setting and no driver
 * conversion can alter. `postgres/values.ts` is the other end.
 */
import { Decimal, isJsonNull } from "@prisma/client/runtime/client";
import type { Field } from "./metadata.js";
import type { Model, Values } from "./model.js";
import type { ValueType } from "./value-type.js";

/** A value as text; null is SQL's NULL. */
export type Wire = string | null;

/** A row, in the order of its model's fields. Unlike a record, it keeps microseconds. */
export type WireRow = readonly Wire[];

/** The rows of a batch mostly share their timestamps, which are slow to convert. */
function rememberingLast<From, To>(convert: (value: From) => To) {
  let last: { from: From; to: To } | undefined;
  return (from: From): To => {
    if (!last || last.from !== from) last = { from, to: convert(from) };
    return last.to;
  };
}

// JavaScript writes the year 10000 as +010000, and PostgreSQL as 10000.
const formatUtc = rememberingLast((time: number) =>
  new Date(time).toISOString().slice(0, -1).replace(/^\+0?/, ""),
);
const timeOf = rememberingLast((text: string) =>
  Date.parse(`${text.replace(/^\d{5,}/, (year) => `+${year.padStart(6, "0")}`)}Z`),
);
const parseUtc = (text: string) => new Date(timeOf(text));

/** Encodes a value that `cast` has accepted or `fromWire` has produced. */
export function toWire(value: unknown, type: ValueType): Wire {
  if (value === null || value === undefined) return null;
  if (!type.list || !Array.isArray(value)) return scalarToWire(value, type);
  // Prisma never writes a NULL element, but SQL can. In a Json list, null is JSON's.
  const isNull = (item: unknown) => item === null && type.kind !== "json";
  return JSON.stringify(value.map((item) => (isNull(item) ? null : scalarToWire(item, type))));
}

function scalarToWire(value: unknown, type: ValueType): string {
  if (type.kind === "json") return isJsonNull(value) ? "null" : JSON.stringify(value);
  if (typeof value === "string") {
    return type.enum?.values.find(({ name }) => name === value)?.stored ?? value;
  }
  if (value instanceof Date) {
    const utc = formatUtc(value.getTime());
    return type.kind === "date" ? utc.slice(0, -13) : type.kind === "time" ? utc.slice(-12) : utc;
  }
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  return Decimal.isDecimal(value) ? value.toFixed() : String(value);
}

export function fromWire(wire: Wire | undefined, type: ValueType): unknown {
  // The Prisma client reads a NULL list as an empty one.
  if (wire === null || wire === undefined) return type.list && !type.nullable ? [] : null;
  if (!type.list) return scalarFromWire(wire, type);
  return parseWireRow(wire).map((item) => (item === null ? null : scalarFromWire(item, type)));
}

// The cast holds because only `toWire` and our own SQL produce this text.
const parseWireRow = (json: string) => JSON.parse(json) as WireRow;

function scalarFromWire(wire: string, type: ValueType): unknown {
  switch (type.kind) {
    case "int":
    case "float":
      return Number(wire);
    case "bigint":
      return BigInt(wire);
    case "decimal":
      return new Decimal(wire);
    case "boolean":
      return wire === "true";
    case "date":
      return parseUtc(`${wire}T00:00:00`);
    case "time":
      return parseUtc(`1970-01-01T${wire}`);
    case "timestamp":
      return parseUtc(wire);
    case "json":
      return JSON.parse(wire);
    case "bytes":
      return new Uint8Array(Buffer.from(wire, "hex"));
    case "enum":
      return type.enum?.values.find(({ stored }) => stored === wire)?.name ?? wire;
    default:
      return wire;
  }
}

export function toRecord(model: Model, row: WireRow): Values {
  const record: Values = {};
  model.fields.forEach(({ name, type }, index) => (record[name] = fromWire(row[index], type)));
  return record;
}

export const toWireRow = (fields: readonly Field[], record: Values): WireRow =>
  fields.map(({ name, type }) => toWire(record[name], type));

/** Some of a row's fields. */
export const pick = (model: Model, row: WireRow, fields: readonly Field[]): WireRow =>
  fields.map(({ name }) => row[model.indexOf(name)] ?? null);

/** Stands for the values in a Map or a sort. */
export const identity = (values: WireRow) => JSON.stringify(values);
