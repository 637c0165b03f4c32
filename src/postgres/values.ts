/** The database's end of `model/wire.ts`: SQL that turns text into values and values into text. */
import type { Field } from "../model/metadata.js";
import { elementOf, type ValueType } from "../model/value-type.js";
import { columnOf, qualified } from "./names.js";

/** The type without its length or precision, so that a cast to it never cuts a value short. */
export function sqlType(type: ValueType): string {
  const stored = type.enum?.database;
  const name = stored ? qualified(stored.schema, stored.name) : type.native;
  return `${name === "bit" ? "varbit" : name}${type.list ? "[]" : ""}`;
}

/** The value that `text`, a SQL expression of type text, stands for. */
export function fromText(text: string, type: ValueType): string {
  if (type.list) {
    const item = fromText("item", elementOf(type));
    const items = `jsonb_array_elements_text(${text}::jsonb) WITH ORDINALITY AS items(item, n)`;
    return `CASE WHEN ${text} IS NOT NULL THEN ARRAY(SELECT ${item} FROM ${items} ORDER BY n) END`;
  }
  switch (type.native) {
    case "text":
      return text;
    case "timestamptz":
      return `(${text}::timestamp AT TIME ZONE 'UTC')`;
    case "timetz":
      return `(${text} || '+00')::timetz`;
    case "bytea":
      return `decode(${text}, 'hex')`;
    case "money":
      return `${text}::numeric::money`;
    default:
      return `${text}::${sqlType(type)}`;
  }
}

/** The list with `item`, which is SQL that reads a column of that name, in place of each item. */
export function mapList(list: string, item: string): string {
  const items = `unnest(${list}) WITH ORDINALITY AS items(item, n)`;
  return `CASE WHEN ${list} IS NOT NULL THEN ARRAY(SELECT ${item} FROM ${items} ORDER BY n) END`;
}

/** JSON spells dates in ISO 8601 whatever the session's DateStyle. */
const iso = (value: string) => `(to_json(${value}) #>> '{}')`;

/** The text that stands for `value`, which must bind as tightly as a column does. */
export function toText(value: string, type: ValueType): string {
  if (type.list) return `to_json(${mapList(value, toText("item", elementOf(type)))})::text`;
  switch (type.native) {
    case "timestamptz":
      return iso(`${value} AT TIME ZONE 'UTC'`);
    case "timestamp":
    case "date":
      return iso(value);
    case "timetz":
      return `${value}::time::text`;
    case "bytea":
      return `encode(${value}, 'hex')`;
    case "money":
      return `${value}::numeric::text`;
    // A cast to text would drop the padding of the one, and add a mask to the other.
    case "bpchar":
    case "inet":
      return iso(value);
    default:
      return `${value}::text`;
  }
}

/** A JSON array of texts, which `JSON.parse` turns into a `WireRow`. */
export const textArray = (texts: readonly string[]) =>
  `to_json(ARRAY[${texts.join(", ")}]::text[])`;

export const wireRow = (alias: string, fields: readonly Field[]) =>
  textArray(fields.map((field) => toText(columnOf(alias, field), field.type)));

/**
 * Rounds and pads a value as its column will, so that guards judge what is stored. It never fails
 * and never cuts a value short: one that is too large stays so, for a refusal to report.
 */
export function asStored(value: string, from: ValueType, to: ValueType): string {
  const { kind, native, list, scale, precision, length } = to;
  if (list) return value;
  if (kind === "decimal" && scale !== undefined) return `round(${value}::numeric, ${scale})`;
  if (kind === "int" || kind === "bigint") {
    return from.kind === "decimal" || from.kind === "float" ? `round(${value}::numeric)` : value;
  }
  if (kind === "timestamp" || kind === "time") {
    return precision === undefined ? value : `${value}::${native}(${precision})`;
  }
  if (native !== "bpchar" || length === undefined) return value;
  return `rpad(${value}, GREATEST(${length}, char_length(${value})))::bpchar`;
}

/** Casts a value that fits its column, but that was worked out in a wider type. */
export const toColumnType = (value: string, type: ValueType) =>
  type.native === "oid" && !type.list ? `${value}::int8::oid` : `${value}::${sqlType(type)}`;
