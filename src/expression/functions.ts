import type { AnyErrorClass, ErrorClass } from "../errors/action-error.js";
import { InvalidInput, invalidInput } from "../errors/built-in.js";
import { refuse } from "../errors/definition-error.js";
import { isObject } from "../model/cast.js";
import type { Values } from "../model/model.js";
import type { Given, Type } from "../model/t.js";
import { TIMESTAMPTZ } from "../model/value-type.js";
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
  ...[payload]: Record<never, never> extends Fields
    ? [fields?: NoInfer<Payload<Fields>>]
    : [fields: NoInfer<Payload<Fields>>]
): Raise {
  const given: Values = isObject(payload) ? payload : {};
  const computed: Record<string, Node> = {};
  const fixed: Values = {};
  for (const [name, type] of Object.entries(errorClass.fields)) {
    const value = given[name] ?? type.default ?? null;
    if (value === null && !type.nullable) refuse(`error(${errorClass.name}) needs "${name}".`);
    if (type.kind === "object") fixed[name] = value;
    else computed[name] = nodeAs(value, type);
  }
  const node = raise(errorClass, computed);
  return expressionOf({ ...node, build: (values) => node.build({ ...fixed, ...values }) });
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
): Raise<Field> => expressionOf(invalidNode(field, code, message));

export function raiseOf(value: unknown): RaiseNode {
  const node = nodeOf(value ?? null);
  return node.kind === "raise" ? node : refuse("expected error(...) or invalid(...).");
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
