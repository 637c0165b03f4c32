import { refuse } from "../errors/definition-error.js";
import * as types from "../model/value-type.js";
import { elementOf, isNumeric, TEXT, type ValueType } from "../model/value-type.js";
import * as build from "./build.js";
import { call, coerce, literal, unify } from "./build.js";
import type { Node, Operator } from "./node.js";

/** The node behind an operand, which is an expression or a plain value. */
export const nodeOf = (operand: unknown, like?: ValueType): Node =>
  operand instanceof NodeExpression ? operand.node : literal(operand, like);

export const isExpression = (value: unknown) => value instanceof NodeExpression;

/** The node behind an operand, as a value of `type`. */
export const nodeAs = (operand: unknown, type: ValueType) => coerce(nodeOf(operand, type), type);

export function conditionOf(operand: unknown): Node {
  if (!(operand instanceof NodeExpression)) {
    refuse("expected a condition such as row.count.lt(5), got a plain value.");
  }
  return coerce(operand.node, types.BOOLEAN);
}

/**
 * Shows a node to users as the expression type that the calling signature promises. One class
 * has every method, so this is the one place where the type checker takes our word.
 */
export const expressionOf = (node: Node) => new NodeExpression(node) as never;

const wrap = (node: Node) => new NodeExpression(node);

let unusedConditions: Set<NodeExpression> | undefined;

/** Runs `build`, and gives the conditions that it made and that no other expression took up. */
export function trackConditions<T>(build: () => T): { result: T; unused: unknown[] } {
  const [outer, unused] = [unusedConditions, new Set<NodeExpression>()];
  unusedConditions = unused;
  try {
    return { result: build(), unused: [...unused] };
  } finally {
    unusedConditions = outer;
  }
}

/** The methods of every interface in `types.ts`, which documents them. */
class NodeExpression {
  readonly #node: Node;

  constructor(node: Node) {
    this.#node = node;
    if (node.type.kind === "boolean" && node.kind !== "raise") unusedConditions?.add(this);
  }

  get node(): Node {
    unusedConditions?.delete(this);
    return this.#node;
  }

  /** Catches `row.count + 1`, `row.count < 5` and template strings. */
  [Symbol.toPrimitive]() {
    refuse("an expression has no value in TypeScript; use methods such as .plus() and .lt().");
  }

  eq = (other: unknown) => this.#compare("eq", other);
  ne = (other: unknown) => this.#compare("ne", other);
  lt = (other: unknown) => this.#compare("lt", other);
  lte = (other: unknown) => this.#compare("lte", other);
  gt = (other: unknown) => this.#compare("gt", other);
  gte = (other: unknown) => this.#compare("gte", other);
  between = (low: unknown, high: unknown) => this.gte(low).and(this.lte(high));
  isDistinctFrom = (other: unknown) =>
    wrap(call("distinct", this.#with(other), types.BOOLEAN, false));
  isNull = () => wrap(build.isNull(this.node));
  isNotNull = () => this.isNull().not();
  in = (values: unknown) =>
    wrap(call("has", [nodeAs(values, { ...this.node.type, list: true }), this.node]));
  clampMax = (limit: unknown) => this.#either("least", limit);
  clampMin = (limit: unknown) => this.#either("greatest", limit);
  orElse = (fallback: unknown) => {
    const [value, other] = this.#with(fallback);
    if (other.kind !== "raise") return this.#either("coalesce", fallback);
    const present = { ...value, type: { ...value.type, nullable: false } };
    return wrap(build.choose(build.isNull(value), other, present));
  };

  and = (other: unknown) => wrap(build.and(this.node, nodeAs(other, types.BOOLEAN)));
  or = (other: unknown) => wrap(build.or(this.node, nodeAs(other, types.BOOLEAN)));
  not = () => wrap(call("not", [this.node]));

  plus = (other: unknown) => this.#arithmetic("plus", other);
  minus = (other: unknown) => this.#arithmetic("minus", other);
  times = (other: unknown) => this.#arithmetic("times", other);
  dividedBy = (other: unknown) => this.#arithmetic("divide", other);
  mod = (other: unknown) => this.#arithmetic("mod", other);
  abs = () => wrap(call("abs", [this.node], this.node.type));
  floor = () => wrap(call("floor", [this.node], this.node.type));
  ceil = () => wrap(call("ceil", [this.node], this.node.type));
  round = (places = 0) => wrap(call("round", [this.node, literal(places)], this.node.type));

  concat = (other: unknown) => this.#text("concat", TEXT, other);
  lower = () => this.#text("lower", TEXT);
  upper = () => this.#text("upper", TEXT);
  trim = () => this.#text("trim", TEXT);
  length = () => this.#text("length", types.INT);
  contains = (part: unknown) => this.#text("contains", types.BOOLEAN, part);
  startsWith = (prefix: unknown) => this.#text("startsWith", types.BOOLEAN, prefix);
  endsWith = (suffix: unknown) => this.#text("endsWith", types.BOOLEAN, suffix);
  matches = (pattern: unknown) => this.#text("matches", types.BOOLEAN, pattern);

  plusDays = (days: unknown) => {
    const type = this.node.type.kind === "date" ? types.DATE : types.TIMESTAMP;
    return wrap(call("plusDays", [coerce(this.node, type), nodeAs(days, types.INT)], type));
  };
  plusSeconds = (seconds: unknown) => {
    const type = this.node.type.kind === "time" ? types.TIME : types.TIMESTAMP;
    return wrap(call("plusSeconds", [coerce(this.node, type), nodeAs(seconds, types.INT)], type));
  };
  daysUntil = (other: unknown) =>
    wrap(call("daysUntil", [this.toDate().node, nodeAs(other, types.DATE)], types.INT));
  toDate = () => wrap(coerce(this.node, types.DATE));
  year = () => wrap(call("year", [this.toDate().node], types.INT));
  month = () => wrap(call("month", [this.toDate().node], types.INT));
  day = () => wrap(call("day", [this.toDate().node], types.INT));

  has = (item: unknown) => wrap(call("has", this.#withItem(item)));
  hasEvery = (items: unknown) => wrap(call("hasEvery", this.#with(items)));
  hasSome = (items: unknown) => wrap(call("hasSome", this.#with(items)));
  size = () => wrap(call("size", [this.node], types.INT, false));
  append = (item: unknown) => wrap(call("append", this.#withItem(item), this.node.type, false));
  remove = (item: unknown) => wrap(call("remove", this.#withItem(item), this.node.type, false));

  #with(other: unknown) {
    const node = nodeOf(other, this.node.type);
    if (node.kind === "literal" && node.value === null) {
      refuse("a comparison with null never holds; use isNull().");
    }
    return unify(this.node, node);
  }

  #withItem(item: unknown) {
    return [this.node, nodeAs(item, elementOf(this.node.type))];
  }

  #compare(operator: Operator, other: unknown) {
    return wrap(call(operator, this.#with(other)));
  }

  /** For operators that pass over a NULL operand. */
  #either(operator: Operator, other: unknown) {
    const operands = this.#with(other);
    const nullable = operands.every(({ type }) => type.nullable);
    return wrap(call(operator, operands, build.commonType(...operands), nullable));
  }

  #arithmetic(operator: Operator, other: unknown) {
    const [left, right] = this.#with(other);
    if (!isNumeric(left.type)) refuse(`${operator} needs numbers, got ${left.type.kind}.`);
    const divides = operator === "divide" || operator === "mod";
    const mayDivideByZero = divides && !(right.kind === "literal" && Number(right.value) !== 0);
    const nullable = mayDivideByZero || undefined;
    return wrap(call(operator, [left, right], build.commonType(left, right), nullable));
  }

  #text(operator: Operator, type: ValueType, ...others: unknown[]) {
    const operands = [coerce(this.node, TEXT), ...others.map((other) => nodeAs(other, TEXT))];
    return wrap(call(operator, operands, type));
  }
}
