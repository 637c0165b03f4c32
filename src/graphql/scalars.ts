/**
 * These scalars check only the JSON type of an input. `model/cast.ts` judges the rest, so that
 * 30 February is an InvalidInput on its field, in the mutation's union.
 */
import { Decimal } from "@prisma/client/runtime/client";
import { GraphQLError, Kind, valueFromASTUntyped, visit, type ValueNode } from "graphql";
import type { Kind as ValueKind } from "../model/value-type.js";

export interface Scalar {
  readonly name: string;
  readonly description: string;
  readonly serialize: (value: unknown) => unknown;
  readonly parseValue: (value: unknown) => unknown;
  readonly parseLiteral: (
    node: ValueNode,
    variables?: Readonly<Record<string, unknown>> | null,
  ) => unknown;
}

/** A scalar that is a string, and that may be given as one of the `numbers` kinds of literal too. */
function spelled(
  name: string,
  description: string,
  spell: (value: unknown) => string | false,
  numbers: readonly Kind[] = [],
): Scalar {
  const refusal = (nodes?: ValueNode) =>
    new GraphQLError(`${name} must be given as a string.`, { nodes });
  return {
    name,
    description,
    serialize(value) {
      const text = typeof value === "string" ? value : spell(value);
      if (text === false) throw new TypeError(`Expected a ${name}, got a ${typeof value}.`);
      return text;
    },
    parseValue(value) {
      if (typeof value === "string" || (typeof value === "number" && numbers.length > 0)) {
        return value;
      }
      throw refusal();
    },
    parseLiteral(node) {
      // A number's own text has every digit.
      const accepted = node.kind === Kind.STRING || numbers.includes(node.kind);
      if (accepted && "value" in node) return node.value;
      throw refusal(node);
    },
  };
}

const iso = (start: number, end?: number) => (value: unknown) =>
  value instanceof Date && value.toISOString().slice(start, end);

const json: Scalar = {
  name: "JSON",
  description: "Any JSON value. As an input, null is the absence of a value.",
  serialize: (value) => value,
  parseValue: (value) => value,
  parseLiteral(node, variables) {
    const check = (number: ValueNode & { readonly value: string }) => {
      if (new Decimal(number.value).eq(Number(number.value))) return;
      const message = "This number would lose digits in JSON; give it as a string.";
      throw new GraphQLError(message, { nodes: number });
    };
    visit(node, { IntValue: check, FloatValue: check });
    return valueFromASTUntyped(node, variables);
  },
};

export const scalars: Partial<Record<ValueKind, Scalar>> = {
  bigint: spelled(
    "BigInt",
    "A 64-bit integer, as a decimal string. An integer is accepted as input too.",
    (value) => (typeof value === "bigint" || Number.isSafeInteger(value)) && String(value),
    [Kind.INT],
  ),
  decimal: spelled(
    "Decimal",
    "An exact number, as a decimal string. A number is accepted as input too.",
    (value) =>
      (Decimal.isDecimal(value) || typeof value === "number") && new Decimal(value).toFixed(),
    [Kind.INT, Kind.FLOAT],
  ),
  date: spelled("Date", "A day, as in 2030-01-31.", iso(0, -14)),
  time: spelled("Time", "A time of day, as in 09:30:00 or 09:30:00.250.", iso(-13, -1)),
  timestamp: spelled("DateTime", "An instant in RFC 3339, as in 2030-01-31T09:30:00Z.", iso(0)),
  bytes: spelled(
    "Bytes",
    "Binary data, in base64.",
    (value) => value instanceof Uint8Array && Buffer.from(value).toString("base64"),
  ),
  json,
};
