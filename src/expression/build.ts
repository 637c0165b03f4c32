/** Constructors for nodes. They settle types, so that the compiler only has to print. */
import { Decimal, isDbNull, isJsonNull } from "@prisma/client/runtime/client";
import { type AnyErrorClass, instantiate } from "../errors/action-error.js";
import { refuse } from "../errors/definition-error.js";
import { cast, castOrNull } from "../model/cast.js";
import type { Field } from "../model/metadata.js";
import type { Model } from "../model/model.js";
import { Problem } from "../model/problem.js";
import * as types from "../model/value-type.js";
import { BOOLEAN, isCalendar, isNumeric, unbounded, type ValueType } from "../model/value-type.js";
import { fromWire, toWire } from "../model/wire.js";
import type { CallValues, InputNode, Node, Operator } from "./node.js";
import type { RaiseNode, RowName, RowSource } from "./node.js";

export const named = (model: Model, name: RowName = "row"): RowSource => ({
  kind: "named",
  model,
  name,
});

const mayBeAbsent = (row: RowSource): boolean =>
  row.kind === "one" && (row.relation.optional || mayBeAbsent(row.from));

export const column = (row: RowSource, field: Field): Node => ({
  kind: "column",
  row,
  field,
  type: mayBeAbsent(row) ? { ...field.type, nullable: true } : field.type,
});

/** A value that each call supplies. */
export const input = (
  name: string,
  type: ValueType,
  read: (call: CallValues) => unknown,
): InputNode => ({ kind: "input", name, type, read: (values) => toWire(read(values), type) });

/** The result may be NULL if an operand may, unless `nullable` says otherwise. */
export function call(
  operator: Operator,
  operands: readonly Node[],
  type: ValueType = BOOLEAN,
  nullable = operands.some((operand) => operand.type.nullable),
): Node {
  return { kind: "call", operator, operands, type: { ...unbounded(type), nullable } };
}

export const constant = (value: boolean): Node => ({ kind: "literal", value, type: BOOLEAN });
export const isConstant = (node: Node, value: boolean) =>
  node.kind === "literal" && node.value === value;

function connect(operator: "and" | "or", operands: readonly Node[]): Node {
  const neutral = operator === "and";
  if (operands.some((operand) => isConstant(operand, !neutral))) return constant(!neutral);
  const rest = operands.filter((operand) => !isConstant(operand, neutral));
  return rest.length > 1 ? call(operator, rest) : (rest[0] ?? constant(neutral));
}

export const and = (...operands: Node[]) => connect("and", operands);
export const or = (...operands: Node[]) => connect("or", operands);
export const not = (node: Node) =>
  node.kind === "literal" && typeof node.value === "boolean"
    ? constant(!node.value)
    : call("not", [node]);
export const isNull = (node: Node) => call("isNull", [node], BOOLEAN, false);

/** True unless the condition is true: a NULL condition does not hold. */
export const fails = (condition: Node): Node =>
  condition.kind === "literal"
    ? constant(condition.value !== true)
    : not(call("holds", [condition], BOOLEAN, false));

/** Whether storing one value in place of the other would change a row, even by a letter's case. */
export const differs = (a: Node, b: Node) => call("differs", [a, b], BOOLEAN, false);

function naturalType(value: unknown): ValueType {
  if (Array.isArray(value)) return { ...naturalType(value[0]), list: true };
  if (typeof value === "number") {
    return (value | 0) === value ? types.INT : types.DECIMAL;
  }
  if (typeof value === "bigint") return types.BIGINT;
  if (typeof value === "boolean") return BOOLEAN;
  if (Decimal.isDecimal(value)) return types.DECIMAL;
  if (value instanceof Date) return types.TIMESTAMPTZ;
  if (value instanceof Uint8Array) return types.BYTES;
  return isJsonNull(value) || (typeof value === "object" && value) ? types.JSONB : types.TEXT;
}

/** A value from the program, typed like the operand or column that it meets. */
export function literal(value: unknown, like?: ValueType): Node {
  if (value === undefined) refuse("an expression got undefined where it needs a value.");
  if (isDbNull(value)) return literal(null, like);
  const natural = naturalType(value);
  // 0.5 must stay 0.5 beside an integer, and 100000 must stay itself beside a smallint.
  const keepsOwn = like && like.kind !== "float" && isNumeric(like) && isNumeric(natural);
  const type = { ...(like && !keepsOwn ? unbounded(like) : natural), nullable: value === null };
  const result = cast(value, type);
  if (result instanceof Problem) refuse(`a value in an expression ${result.toString()}.`);
  return { kind: "literal", value: result, type };
}

const isTextual = ({ kind }: ValueType) => kind === "text" || kind === "uuid" || kind === "enum";
const sameType = (a: ValueType, b: ValueType) => a.native === b.native && a.enum === b.enum;

/** Whether the node takes the type of what it meets, as an untyped literal does in SQL. */
function adapts(node: Node): boolean {
  if (node.kind === "when") return adapts(node.yes) && adapts(node.no);
  if (node.kind === "input") return node.type.native === "text";
  return node.kind === "literal" || node.kind === "raise";
}

/** Gives the node the type `to`. Parameters are retyped rather than cast, so indexes apply. */
export function coerce(node: Node, to: ValueType): Node {
  const type = { ...unbounded(to), nullable: node.type.nullable };
  if (node.kind === "raise") return { ...node, type };
  if (node.kind === "literal") return literal(node.value, to);
  if (node.kind === "when") {
    return choose(node.condition, coerce(node.yes, to), coerce(node.no, to));
  }
  if (Boolean(node.type.list) !== Boolean(to.list)) refuse("a list cannot meet a single value.");
  if (sameType(node.type, to) || (isNumeric(node.type) && isNumeric(to))) return node;
  if (node.kind === "input" && isTextual(node.type) && isTextual(to)) {
    const name = `${node.name} as ${to.enum?.name ?? to.native}`;
    const read = (values: CallValues) => castOrNull(fromWire(node.read(values), node.type), type);
    return { ...input(name, type, read), arg: node.arg, parsedFrom: node.parsedFrom ?? node };
  }
  const related = [isTextual, isCalendar].some((family) => family(node.type) && family(to));
  if (!related && node.type.kind !== to.kind) {
    refuse(`an expression of type ${node.type.kind} is used where ${to.kind} is needed.`);
  }
  return call("convert", [node], to);
}

const NUMERIC_WIDTH = ["int", "bigint", "decimal", "float"];

/** The type in which the two can be compared or combined. */
export function commonType(a: Node, b: Node): ValueType {
  if (a.kind === "raise" || b.kind === "raise") return a.kind === "raise" ? b.type : a.type;
  if (isNumeric(a.type) && isNumeric(b.type)) {
    const wider = NUMERIC_WIDTH.indexOf(a.type.kind) >= NUMERIC_WIDTH.indexOf(b.type.kind);
    return wider ? a.type : b.type;
  }
  if (adapts(b) && !(a.kind === "literal" && a.value === null)) return a.type;
  if (adapts(a) || sameType(a.type, b.type)) return b.type;
  if (isCalendar(a.type)) return types.TIMESTAMP;
  return isTextual(a.type) ? { ...types.TEXT, list: a.type.list } : a.type;
}

export function unify(a: Node, b: Node): [Node, Node] {
  const type = commonType(a, b);
  return [coerce(a, type), coerce(b, type)];
}

export const compare = (operator: Operator, a: Node, b: Node) => call(operator, unify(a, b));

/** `yes` and `no` must be of one type already. */
export function choose(condition: Node, yes: Node, no: Node): Node {
  const nullable = yes.type.nullable === true || no.type.nullable === true;
  const type = { ...unbounded(commonType(yes, no)), nullable };
  return { kind: "when", condition, yes, no, type };
}

export const raise = (
  error: AnyErrorClass,
  fields: RaiseNode["fields"] = {},
  build: RaiseNode["build"] = (values) => instantiate(error, values),
): RaiseNode => ({ kind: "raise", type: BOOLEAN, error, fields, build });
