import type { Operator } from "../expression/node.js";
import { elementOf, isCalendar, type ValueType } from "../model/value-type.js";
import { quoteText } from "./names.js";
import { fromText, mapList, sqlType, toText } from "./values.js";

/** An operand as SQL that binds as tightly as a column does. */
export interface Operand {
  readonly sql: string;
  readonly type: ValueType;
}

type Printer = (a: Operand, b: Operand, result: ValueType, all: readonly Operand[]) => string;

/** Some types lack the operators of their family. */
export function comparable({ sql, type }: Operand): string {
  const stand = { json: "jsonb", xml: "text", money: "numeric", oid: "int8" }[type.native];
  return stand ? `${sql}::${stand}${type.list ? "[]" : ""}` : sql;
}

/** Integers and decimals are worked out in `numeric`, which does not overflow. */
const number = (operand: Operand, result: ValueType) =>
  `${comparable(operand)}::${result.kind === "float" ? "float8" : "numeric"}`;

const infix =
  (operator: string): Printer =>
  (_a, _b, _result, all) =>
    `(${all.map(comparable).join(` ${operator} `)})`;

const arithmetic =
  (operator: string): Printer =>
  (a, b, result) =>
    `(${number(a, result)} ${operator} ${number(b, result)})`;

const apply =
  (name: string): Printer =>
  (_a, _b, _result, all) =>
    `${name}(${all.map(({ sql }) => sql).join(", ")})`;

/** Money and object ids have their family's type wherever they meet another operand. */
const either =
  (name: string): Printer =>
  (a, b) =>
    `${name}(${[a, b].map(numericOperand).join(", ")})`;

export const numericOperand = (operand: Operand) =>
  operand.type.kind === "int" || operand.type.kind === "decimal"
    ? comparable(operand)
    : operand.sql;

const onNumber =
  (name: string): Printer =>
  (a, _b, result) =>
    `${name}(${number(a, result)})`;

const datePart =
  (part: string): Printer =>
  (a) =>
    `extract(${part} FROM ${a.sql})::int4`;

/** Array operators want both sides of exactly one type, and a NULL list is an empty one. */
const list = ({ sql, type }: Operand) => `COALESCE(${sql}::${sqlType(type)}, '{}')`;
const item = (operand: Operand, of: Operand) => `${operand.sql}::${sqlType(elementOf(of.type))}`;

/** Turns the names of an enum's values into what `@map` has them stored as, or back. */
function respell(text: string, type: ValueType, from: "name" | "stored"): string {
  const cases = (type.enum?.values ?? [])
    .filter(({ name, stored }) => name !== stored)
    .map(({ name, stored }) => (from === "name" ? [name, stored] : [stored, name]).map(quoteText))
    .map((pair) => `WHEN ${pair.join(" THEN ")}`);
  return cases.length > 0 ? `CASE ${text} ${cases.join(" ")} ELSE ${text} END` : text;
}

function convert(from: Operand, to: ValueType): string {
  if (to.list) {
    const item = convert({ sql: "item", type: elementOf(from.type) }, elementOf(to));
    return mapList(from.sql, item);
  }
  if (!isCalendar(from.type)) {
    const direct = from.type.kind === to.kind && to.kind !== "enum" && to.kind !== "time";
    if (direct) return `${from.sql}::${sqlType(to)}`;
    const text = respell(toText(from.sql, from.type), from.type, "stored");
    return fromText(`(${respell(text, to, "name")})`, to);
  }
  // Dates meet as timestamps in UTC, so that the session's time zone plays no part.
  const zoned = from.type.native === "timestamptz";
  const utc = zoned ? `(${from.sql} AT TIME ZONE 'UTC')` : `${from.sql}::timestamp`;
  return to.native === "timestamptz" ? `(${utc} AT TIME ZONE 'UTC')` : `${utc}::${to.native}`;
}

const exact = (operand: Operand) =>
  operand.type.kind === "text" && !["bpchar", "inet"].includes(operand.type.native)
    ? `${operand.sql}::text${operand.type.list ? "[]" : ""} COLLATE "C"`
    : comparable(operand);

export const operators: Record<Operator, Printer> = {
  eq: infix("="),
  ne: infix("<>"),
  lt: infix("<"),
  lte: infix("<="),
  gt: infix(">"),
  gte: infix(">="),
  distinct: infix("IS DISTINCT FROM"),
  differs: (a, b) => `(${exact(a)} IS DISTINCT FROM ${exact(b)})`,
  isNull: (a) => `(${a.sql} IS NULL)`,
  and: infix("AND"),
  or: infix("OR"),
  not: (a) => `(NOT ${a.sql})`,
  holds: (a) => `(${a.sql} IS TRUE)`,
  coalesce: either("COALESCE"),
  least: either("LEAST"),
  greatest: either("GREATEST"),

  plus: arithmetic("+"),
  minus: arithmetic("-"),
  times: arithmetic("*"),
  divide(a, b, result) {
    const [dividend, divisor] = [number(a, result), `NULLIF(${number(b, result)}, 0)`];
    const whole = result.kind === "int" || result.kind === "bigint";
    return whole ? `div(${dividend}, ${divisor})` : `(${dividend} / ${divisor})`;
  },
  mod: (a, b) => `mod(${comparable(a)}::numeric, NULLIF(${comparable(b)}::numeric, 0))`,
  abs: onNumber("abs"),
  floor: onNumber("floor"),
  ceil: onNumber("ceil"),
  round: (a, places, result) =>
    result.kind === "int" || result.kind === "bigint"
      ? `trunc(round(${comparable(a)}::numeric, ${places.sql}))`
      : `round(${comparable(a)}::numeric, ${places.sql})`,

  concat: infix("||"),
  lower: apply("lower"),
  upper: apply("upper"),
  trim: apply("btrim"),
  length: apply("char_length"),
  contains: (a, b) => `(strpos(${a.sql}, ${b.sql}) > 0)`,
  startsWith: apply("starts_with"),
  endsWith: (a, b) => `(right(${a.sql}, char_length(${b.sql})) = ${b.sql})`,
  matches: infix("~"),

  now: () => "statement_timestamp()",
  plusDays: (a, days, result) =>
    `(${a.sql} + ${days.sql}::float8 * interval '1 day')::${result.native}`,
  plusSeconds: (a, seconds) => `(${a.sql} + ${seconds.sql}::float8 * interval '1 second')`,
  daysUntil: (a, b) => `(${b.sql} - ${a.sql})`,
  year: datePart("year"),
  month: datePart("month"),
  day: datePart("day"),

  has: (items, wanted) =>
    `(${comparable(wanted)} = ANY(${comparable(items)}::${comparedList(items)}))`,
  hasEvery: (a, b) => `(${list(a)} @> ${b.sql}::${sqlType(a.type)})`,
  hasSome: (a, b) => `(${list(a)} && ${b.sql}::${sqlType(a.type)})`,
  size: (a) => `cardinality(${list(a)})`,
  append: (a, b) => `array_append(${list(a)}, ${item(b, a)})`,
  remove: (a, b) => `array_remove(${list(a)}, ${item(b, a)})`,
  convert: (a, _b, result) => convert(a, result),
};

/** `ANY` would take a bare subquery for a set of rows; a cast keeps it one array. */
const comparedList = ({ type }: Operand) =>
  comparable({ sql: "", type }).slice("::".length) || sqlType(type);
