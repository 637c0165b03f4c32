import { Decimal } from "@prisma/client/runtime/client";
import { ConstraintViolation, Forbidden } from "../../errors/built-in.js";
import type { Refusal } from "../../expression/analyze.js";
import { and, call, coerce, column, compare, isNull } from "../../expression/build.js";
import { literal, named, not, or, raise } from "../../expression/build.js";
import { invalidNode } from "../../expression/functions.js";
import { descendants, type Node } from "../../expression/node.js";
import { decimalLimit } from "../../model/cast.js";
import type { Field } from "../../model/metadata.js";
import type { Model } from "../../model/model.js";
import { INT, integerRange, isCalendar, TEXT } from "../../model/value-type.js";

/** The dates that RFC 3339, and so the API, can spell. */
const CALENDAR_RANGE = [new Date("0001-01-01"), new Date("9999-12-31T23:59:59.999Z")] as const;

/** Refuses a computed value that its column cannot hold, naming the input behind it. */
export function fitRefusals(model: Model, field: Field, computed: Node): Refusal[] {
  const { type } = field;
  const value = column(named(model, "next"), field);
  const input = inputBehind(computed);
  const refusals = malformedInputs(computed);
  const refuseIf = (when: Node, code: string, own: string, caused: string) => {
    const message = input === field.name ? own : `would ${caused}`;
    refusals.push({ when, raise: input ? invalidNode(input, code, message) : notInput(computed) });
  };
  const outOfRange = (when: Node) =>
    refuseIf(when, "out_of_range", "is out of range", "take a value out of its range");
  const outside = ([least, greatest]: readonly [unknown, unknown]) =>
    or(compare("lt", value, literal(least)), compare("gt", value, literal(greatest)));

  if (type.list) return refusals;
  if (computed.type.nullable && !type.nullable) {
    refuseIf(isNull(value), "required", "is required", "leave a required value empty");
  }
  if (type.kind === "int" || type.kind === "bigint") outOfRange(outside(integerRange(type)));
  if (isCalendar(type) && descendants(computed).some(movesDate))
    outOfRange(outside(CALENDAR_RANGE));
  if (type.kind === "decimal") {
    const limit = literal(new Decimal(decimalLimit(type)));
    outOfRange(compare("gte", call("abs", [value], type), limit));
  }
  if (type.length !== undefined) {
    const length = call("length", [coerce(value, TEXT)], INT);
    const own = `must be at most ${type.length} characters`;
    refuseIf(compare("gt", length, literal(type.length)), "too_long", own, "make a value too long");
  }
  return refusals;
}

const movesDate = (node: Node) =>
  node.kind === "fragment" ||
  (node.kind === "call" && (node.operator === "plusDays" || node.operator === "plusSeconds"));

/** The nodes whose values go into the result, unlike those that only choose between values. */
function sourcesOf(node: Node): Node[] {
  if (node.kind === "when") return [node.yes, node.no].flatMap(sourcesOf);
  return node.kind === "call" || node.kind === "fragment"
    ? node.operands.flatMap(sourcesOf)
    : [node];
}

function inputBehind(computed: Node): string | undefined {
  const nodes = [...sourcesOf(computed), ...descendants(computed)];
  const given = (node: Node) =>
    node.kind === "column" && node.row.kind === "named" && node.row.name !== "row"
      ? node.field.name
      : [];
  return [
    ...nodes.flatMap((node) => (node.kind === "input" && node.arg) || []),
    ...nodes.flatMap(given),
  ][0];
}

/** The error for a value that callers do not send, and so cannot mend. */
const notInput = (computed: Node) =>
  sourcesOf(computed).some((node) => node.kind === "input" && node.name.startsWith("actor."))
    ? raise(Forbidden)
    : raise(ConstraintViolation, {}, () => new ConstraintViolation({ fields: [] }));

/** A text that is no UUID, say, compares as NULL, but must not be written as NULL. */
const malformedInputs = (computed: Node): Refusal[] =>
  sourcesOf(computed).flatMap((node) => {
    if (node.kind !== "input" || !node.parsedFrom) return [];
    const issue = node.arg && invalidNode(node.arg, "invalid_format", "has the wrong format");
    return {
      when: and(isNull(node), not(isNull(node.parsedFrom))),
      raise: issue || notInput(node),
    };
  });
