import { Decimal } from "@prisma/client/runtime/client";
import {
  type ActionError,
  type AnyErrorClass,
  type ErrorClass,
  instantiate,
} from "../errors/action-error.js";
import { InvalidInput, invalidInput } from "../errors/built-in.js";
import { refuse } from "../errors/definition-error.js";
import { isObject } from "../model/cast.js";
import type { Values } from "../model/model.js";
import type { Given, Type } from "../model/t.js";
import { isNumeric, TIMESTAMPTZ, type ValueType } from "../model/value-type.js";
import { call, choose, raise, unify } from "./build.js";
import { conditionOf, expressionOf, nodeAs, nodeOf } from "./expression.js";
import type { Node, RaiseNode } from "./node.js";
import type { Condition, DateExpression, Expr, Expression, Raise } from "./types.js";

type Branch<B> = B extends Expression<infer T> ? T : B extends number ? number : B;

/**
 * `yes` where the condition holds, else `no`. Either may be an `error()`.
 *
 * @example
 * when(row.stock.gte(args.count), row.stock.minus(args.count), error(OutOfStock))
 */
export function when<const Yes, const No>(
  condition: Condition,
  yes: Yes,
  no: No,
): Expr<Branch<Yes> | Branch<No>> {
  if (no === undefined) refuse("when() needs a third argument, for where its condition fails.");
  return expressionOf(choose(conditionOf(condition), ...unify(nodeOf(yes), nodeOf(no))));
}

type Payload<Fields> = { [K in keyof Fields]: Given<Fields[K]> | Expression<Fields[K]> };

/**
 * An error for `ensure`, `onlyIf`, `when` or an invariant to raise. Its fields may be
 * expressions. Nothing is written, and the error joins the mutation's union.
 *
 * @example
 * error(QuotaExceeded, { remaining: row.limit.minus(row.count) })
 */
export function error<Fields>(
  errorClass: ErrorClass<Fields> & AnyErrorClass,
  ...[payload]: Partial<Fields> extends Fields
    ? [fields?: NoInfer<Payload<Fields>>]
    : [fields: NoInfer<Payload<Fields>>]
): Raise {
  return expressionOf(errorNode(errorClass, isObject(payload) ? payload : {}));
}

export function errorNode(errorClass: AnyErrorClass, given: Values): RaiseNode {
  const computed: Record<string, Node> = {};
  const fixed: Values = {};
  for (const [name, type] of Object.entries(errorClass.fields)) {
    const value = given[name] ?? type.default ?? null;
    if (value === null && !type.nullable) refuse(`error(${errorClass.name}) needs "${name}".`);
    if (type.kind === "object") fixed[name] = value;
    else computed[name] = nodeAs(value, type);
  }
  const stray = Object.keys(given).find((name) => !(name in errorClass.fields));
  if (stray) refuse(`${errorClass.name} has no field "${stray}".`);
  const build = (values: Values) => {
    const fields = Object.entries(errorClass.fields).map(([name, type]): [string, unknown] => [
      name,
      name in fixed ? fixed[name] : asDeclared(values[name], type),
    ]);
    return instantiate(errorClass, Object.fromEntries(fields));
  };
  return raise(errorClass, computed, build);
}

/** Numbers of all kinds mix in expressions, but an error's field has the kind that it declares. */
function asDeclared(value: unknown, type: ValueType): unknown {
  const numeric =
    typeof value === "number" || typeof value === "bigint" || Decimal.isDecimal(value);
  if (!numeric || !isNumeric(type)) return value;
  const exact = new Decimal(value.toString());
  if (type.kind === "decimal") return exact;
  if (type.kind === "bigint") return BigInt(exact.toFixed(0));
  return (type.kind === "int" ? exact.round() : exact).toNumber();
}

export const invalidNode = (field: string, code: string, message: string) =>
  raise(InvalidInput, {}, () => invalidInput(["input", field], code, message));

/**
 * An InvalidInput with one issue, on an accepted field or an argument.
 *
 * @example
 * .ensure(({ row, args }) => args.size.lte(row.maxSize), invalid("size", "is too large"))
 */
export const invalid = <const Field extends string>(
  field: Field,
  message: string,
  code = "invalid",
): Raise<Field> => expressionOf({ ...invalidNode(field, code, message), input: field });

export function raiseOf(value: unknown): RaiseNode {
  const node = nodeOf(value ?? null);
  return node.kind === "raise" ? node : refuse("expected error(...) or invalid(...).");
}

/** The error for an `error()` or `invalid()` that is used where no statement works it out. */
export function plainError({ error: { name }, fields, build }: RaiseNode): ActionError {
  const values = Object.entries(fields).map(([field, node]): [string, unknown] => [
    field,
    node.kind === "literal" ? node.value : refuse(`here, error(${name}) takes only plain values.`),
  ]);
  return build(Object.fromEntries(values));
}

export const nowNode = call("now", [], TIMESTAMPTZ);

/** The database's clock at the start of the statement. */
export const now = (): DateExpression<Date> => expressionOf(nowNode);

/**
 * A SQL fragment of the given type. Expressions are spliced in, and plain values become
 * parameters. Sluice takes no locks for tables that the fragment reads.
 *
 * @example
 * sql(t.int())`bit_count(${row.flags}::bit(32))`
 */
export const sql =
  <T>(type: Type<T>) =>
  (text: TemplateStringsArray, ...operands: unknown[]): Expr<Exclude<T, undefined>> => {
    if (!Array.isArray(text)) refuse("sql(type) takes a template literal, not a string.");
    const nodes = operands.map((operand) => nodeOf(operand));
    return expressionOf({ kind: "fragment", text, operands: nodes, type: type.definition });
  };
