/** What a declared filter can ask about a value of each type. */
import { refuse } from "../../errors/definition-error.js";
import { call, coerce, isNull, literal, not } from "../../expression/build.js";
import type { Node, Operator } from "../../expression/node.js";
import { BOOLEAN, elementOf, INT, TEXT, unbounded } from "../../model/value-type.js";
import type { ValueType } from "../../model/value-type.js";

export interface FilterOperator {
  readonly operand: ValueType;
  readonly test: (value: Node, operand: Node) => Node;
}

type Operators = Readonly<Record<string, FilterOperator>>;

const each = (names: readonly Operator[], operand: ValueType, prepare = (node: Node) => node) =>
  Object.fromEntries(
    names.map((name): [string, FilterOperator] => [
      name,
      { operand, test: (value, given) => call(name, [prepare(value), given]) },
    ]),
  );

/** True asks for the condition and false for its opposite, in one SQL text. */
const whether = (condition: (value: Node) => Node): FilterOperator => ({
  operand: BOOLEAN,
  test: (value, wanted) => call("eq", [condition(value), wanted]),
});

const isEmpty = (list: Node) => call("eq", [call("size", [list], INT), literal(0)]);

/** Types that look alike in the API have the same operators. */
export function filterOperators(of: ValueType): Operators {
  const { kind } = of;
  if (kind === "json" || kind === "object") refuse("JSON cannot be filtered by.");
  const type = { ...unbounded(of), id: of.id, nullable: false };
  if (type.list) {
    const contents = { ...each(["has"], elementOf(type)), ...each(["hasEvery", "hasSome"], type) };
    return { ...contents, isEmpty: whether(isEmpty) };
  }

  const list = { ...type, list: true };
  const ordered = !type.id && kind !== "boolean" && kind !== "enum" && kind !== "bytes";
  const textual = ordered && (kind === "text" || kind === "uuid");
  return {
    ...each(["eq", "ne"], type),
    in: { operand: list, test: (value, given) => call("has", [given, value]) },
    notIn: { operand: list, test: (value, given) => not(call("has", [given, value])) },
    ...(ordered && each(["lt", "lte", "gt", "gte"], type)),
    ...(textual && each(["contains", "startsWith", "endsWith"], TEXT, (it) => coerce(it, TEXT))),
    isNull: whether(isNull),
  };
}
