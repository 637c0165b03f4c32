import { isIP } from "node:net";
import { Decimal, isDbNull, isJsonNull } from "@prisma/client/runtime/client";
import { castDate, castTime, castTimestamp } from "./cast-temporal.js";
import type { Values } from "./model.js";
import { Problem } from "./problem.js";
import { elementOf, integerRange, type Kind, type ValueType } from "./value-type.js";

/**
 * Turns what a caller sent into the value that the Prisma client would use, or says why the
 * column would refuse it.
 */
export function cast(value: unknown, type: ValueType): unknown {
  if (value === null || value === undefined || isDbNull(value)) {
    return type.nullable ? null : new Problem("required", "is required");
  }
  if (!type.list) return casts[type.kind](value, type);
  if (!Array.isArray(value)) return expected("a list");

  const element = elementOf(type);
  const items: unknown[] = [];
  const problems: Problem[] = [];
  for (const [index, raw] of value.entries()) {
    const item = raw === null && type.kind === "json" ? null : cast(raw, element);
    if (!(item instanceof Problem)) items.push(item);
    else if (problems.push(item.at(String(index))) === MAX_BAD_ITEMS) break;
  }
  return Problem.of(problems) ?? items;
}

/** Keeps the answer to a long, bad list from being many times its size. */
const MAX_BAD_ITEMS = 100;

/** As `cast`, with null for a value that does not fit: no row can equal it. */
export function castOrNull(value: unknown, type: ValueType): unknown {
  const result = cast(value, type);
  return result instanceof Problem ? null : result;
}

export const isObject = (value: unknown): value is Values =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const expected = (what: string) => new Problem("invalid_type", `must be ${what}`);
const malformed = (what: string) => new Problem("invalid_format", `must be ${what}`);
const outOfRange = () => new Problem("out_of_range", "is out of range");

const UNSTORABLE = /[\0\p{Surrogate}]/u;
const unstorable = () =>
  new Problem("invalid_character", "must not contain NUL or a lone surrogate");

/** Counts characters as PostgreSQL does: by code point. */
export const characterCount = (text: string) => Array.from(text).length;

function castText(value: unknown, { native, length }: ValueType) {
  if (typeof value !== "string") return expected("a string");
  if (UNSTORABLE.test(value)) return unstorable();
  if (length !== undefined && value.length > length && characterCount(value) > length) {
    return new Problem("too_long", `must be at most ${length} characters`);
  }
  if (native === "inet" && !isNetworkAddress(value)) return malformed("an IP address");
  if (native === "bit" || native === "varbit") {
    if (!/^[01]*$/.test(value)) return malformed("a string of 0s and 1s");
    if (native === "bit" && length && value.length < length) return malformed(`${length} bits`);
  }
  return value;
}

function isNetworkAddress(text: string) {
  const [, address = "", prefix = "0"] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const version = isIP(address);
  return version !== 0 && Number(prefix) <= (version === 4 ? 32 : 128);
}

function castUuid(value: unknown) {
  const valid =
    typeof value === "string" && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value);
  return valid ? value.toLowerCase() : malformed("a UUID");
}

function within<T extends number | bigint>(value: T, { min, max }: ValueType) {
  if (min !== undefined && value < min) return new Problem("too_small", `must be at least ${min}`);
  if (max !== undefined && value > max) return new Problem("too_big", `must be at most ${max}`);
  return value;
}

function castInteger(value: unknown, type: ValueType) {
  // IDs and big integers arrive from JSON as strings.
  const spelled = typeof value === "string" && (type.id === true || type.kind === "bigint");
  const integer = spelled && /^-?\d{1,40}$/.test(value) ? BigInt(value) : value;
  if (typeof integer !== "bigint" && !(typeof integer === "number" && Number.isInteger(integer))) {
    return expected("an integer");
  }
  const [least, greatest] = integerRange(type);
  if (integer < least || integer > greatest) return outOfRange();
  if (typeof integer === "number" && !Number.isSafeInteger(integer)) {
    return expected("a string when it is this large, as a number has lost digits");
  }
  return within(type.kind === "bigint" ? BigInt(integer) : Number(integer), type);
}

function castFloat(value: unknown, type: ValueType) {
  if (typeof value !== "number" || !Number.isFinite(value)) return expected("a finite number");
  const stored = type.native === "float4" ? Math.fround(value) : value;
  if (!Number.isFinite(stored) || (stored === 0 && value !== 0)) return outOfRange();
  return within(value, type);
}

/** The most digits PostgreSQL lets a column declare. It also keeps 1e999999999 from expanding. */
const MAX_DIGITS = 1000;

/** `Decimal.isDecimal` goes by a property that parsed JSON can have too. */
const isDecimal = (value: unknown): value is Decimal =>
  Object.prototype.toString.call(value) === "[object Decimal]";

function castDecimal(value: unknown, type: ValueType) {
  const spelled =
    typeof value === "string" && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(value);
  if (!spelled && typeof value !== "number" && !isDecimal(value)) {
    return expected("a decimal number");
  }
  const exact = new Decimal(value);
  if (!exact.isFinite()) return expected("a finite number");
  const rounded = exact.toDecimalPlaces(type.scale ?? MAX_DIGITS, Decimal.ROUND_HALF_UP);
  if (rounded.abs().gte(decimalLimit(type))) return outOfRange();
  if (type.min !== undefined && rounded.lt(type.min)) return within(-Infinity, type);
  if (type.max !== undefined && rounded.gt(type.max)) return within(Infinity, type);
  return rounded;
}

/** The least magnitude that a decimal column cannot hold. */
export const decimalLimit = ({ native, precision = MAX_DIGITS, scale = 0 }: ValueType) =>
  native === "money" ? "92233720368547758.08" : `1e${precision - scale}`;

const MAX_JSON_DEPTH = 200;

function jsonProblem(value: unknown, depth: number): Problem | undefined {
  if (typeof value === "string") return UNSTORABLE.test(value) ? unstorable() : undefined;
  if (typeof value === "boolean" || Number.isFinite(value)) return undefined;
  if (value === null || value === undefined || isDecimal(value)) return undefined;
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? expected("JSON") : undefined;
  // A Map or a Set would be stored as {}, and bytes as an object of indexes.
  if (typeof value !== "object" || (Symbol.iterator in value && !Array.isArray(value))) {
    return expected("JSON");
  }
  if (depth > MAX_JSON_DEPTH) return new Problem("too_deep", "is nested too deeply");
  for (const [key, item] of Object.entries(value)) {
    const problem = jsonProblem(key, depth) ?? jsonProblem(item, depth + 1);
    if (problem) return problem;
  }
  return undefined;
}

function castBytes(value: unknown) {
  if (value instanceof Uint8Array) return value;
  if (typeof value !== "string" || value.length % 4 !== 0 || !/^[a-z\d+/]*={0,2}$/i.test(value)) {
    return malformed("base64");
  }
  return new Uint8Array(Buffer.from(value, "base64"));
}

function castEnum(value: unknown, type: ValueType) {
  const values = type.enum?.values ?? [];
  if (values.some(({ name }) => name === value)) return value;
  return new Problem("not_one_of", `must be one of ${values.map(({ name }) => name).join(", ")}`);
}

/** Casts each of `types` from `raw`, filling in defaults, and reports every problem. */
export function castFields(raw: Values, types: Readonly<Record<string, ValueType>>) {
  const values: Values = {};
  const problems: Problem[] = [];
  for (const name in types) {
    const type = types[name];
    const given = raw[name] === undefined ? type?.default : raw[name];
    if (!type || (given === undefined && type.nullable)) continue;
    const value = cast(given, type);
    if (value instanceof Problem) problems.push(value.at(name));
    else values[name] = value;
  }
  return { values, problems };
}

function castObject(value: unknown, type: ValueType) {
  if (!isObject(value)) return expected("an object");
  const { values, problems } = castFields(value, type.object?.fields ?? {});
  return Problem.of(problems) ?? values;
}

const casts: Record<Kind, (value: unknown, type: ValueType) => unknown> = {
  text: castText,
  uuid: castUuid,
  int: castInteger,
  bigint: castInteger,
  float: castFloat,
  decimal: castDecimal,
  boolean: (value) => (typeof value === "boolean" ? value : expected("true or false")),
  date: castDate,
  time: castTime,
  timestamp: castTimestamp,
  json: (value) => (isJsonNull(value) ? value : (jsonProblem(value, 0) ?? value)),
  bytes: castBytes,
  enum: castEnum,
  object: castObject,
};
