import { Decimal } from "@prisma/client/runtime/client";
import type { Refusal } from "../../expression/analyze.js";
import {
  call,
  coerce,
  column,
  compare,
  isNull,
  literal,
  named,
  or,
} from "../../expression/build.js";
import { invalidNode } from "../../expression/functions.js";
import { descendants, type Node } from "../../expression/node.js";
import { decimalLimit } from "../../model/cast.js";
import type { Field } from "../../model/metadata.js";
import type { Model } from "../../model/model.js";
import { INT, integerRange, TEXT } from "../../model/value-type.js";

/** Refuses a computed value that its column cannot hold, naming the argument behind it. */
export function fitRefusals(model: Model, field: Field, computed: Node): Refusal[] {
  const { type } = field;
  const value = column(named(model, "next"), field);
  const [argument] = descendants(computed).flatMap((n) => (n.kind === "input" && n.arg) || []);
  const refusals: Refusal[] = [];
  const refuseIf = (when: Node, code: string, own: string, caused: string) => {
    const message = argument && argument !== field.name ? `would ${caused}` : own;
    refusals.push({ when, raise: invalidNode(argument ?? field.name, code, message) });
  };
  const outOfRange = (when: Node) =>
    refuseIf(when, "out_of_range", "is out of range", "take a value out of its range");

  if (type.list) return refusals;
  if (computed.type.nullable && !type.nullable) {
    refuseIf(isNull(value), "required", "is required", "leave a required value empty");
  }
  if (type.kind === "int" || type.kind === "bigint") {
    const [least, greatest] = integerRange(type);
    outOfRange(or(compare("lt", value, literal(least)), compare("gt", value, literal(greatest))));
  }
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
