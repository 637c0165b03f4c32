/** Values as JSON that later releases, and later versions of a model, can still read. */
import { Decimal, isJsonNull } from "@prisma/client/runtime/client";
import { isObject } from "../model/cast.js";
import type { Values } from "../model/model.js";
import type { ValueType } from "../model/value-type.js";
import { fromWire, toWire } from "../model/wire.js";

function mapObjects(value: unknown, type: ValueType, convert: typeof encode): unknown {
  if (Array.isArray(value)) return value.map((item) => mapObjects(item, type, convert));
  if (!isObject(value)) return null;
  const fields = Object.entries(type.object?.fields ?? {});
  return Object.fromEntries(fields.map(([name, each]) => [name, convert(value[name], each)]));
}

/** Objects go by field name, and everything else as the text of `model/wire.ts`. */
export function encode(value: unknown, type: ValueType): unknown {
  return type.kind === "object" ? mapObjects(value, type, encode) : toWire(value, type);
}

export function decode(stored: unknown, type: ValueType): unknown {
  if (type.kind === "object") return mapObjects(stored, type, decode);
  return fromWire(typeof stored === "string" ? stored : null, type);
}

/** The same text for equal values, whatever the order of their keys. Null is not left out. */
export const canonical = (value: unknown): string =>
  JSON.stringify(value, (_, item: unknown) => {
    if (typeof item === "bigint" || Decimal.isDecimal(item)) return item.toString();
    if (item instanceof Uint8Array) return Buffer.from(item).toString("base64");
    if (isJsonNull(item)) return "\0null";
    if (!isObject(item)) return item;
    const sorted: Values = Object.fromEntries(
      Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)),
    );
    return sorted;
  });
