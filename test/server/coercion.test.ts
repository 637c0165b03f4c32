import fc from "fast-check";
import { buildSchema, getVariableValues, parse } from "graphql";
import { expect, test } from "vitest";
import { prepareCoercion } from "../../src/server/operations/coercion.js";

const schema = buildSchema(/* GraphQL */ `
  scalar Json
  enum Size {
    SMALL
    LARGE
  }
  input Either @oneOf {
    a: Int
    b: Int
  }
  input In {
    a: Int!
    b: Int! = 2
    list: [[Int!]]
    size: Size = SMALL
    json: Json
    either: Either
    inner: In
  }
  type Query {
    hello: String
  }
`);

const mostly = (valid) =>
  fc.oneof({ arbitrary: valid, weight: 10 }, fc.constant(null), fc.jsonValue({ maxDepth: 1 }));
const some = (model, requiredKeys = []) => mostly(fc.record(model, { requiredKeys }));
const listOrOne = (item) => fc.oneof(item, fc.array(item, { maxLength: 2 }));
const int = mostly(fc.integer());
const flat = {
  a: int,
  b: int,
  list: listOrOne(listOrOne(int)),
  size: mostly(fc.constant("LARGE")),
  json: fc.jsonValue({ maxDepth: 1 }),
  either: some({ a: int, b: int }),
};
const input = fc.oneof(some({ ...flat, inner: some(flat) }, ["a"]), some({ a: int, unknown: int }));

test.each(["In", "In!", "[In!]", "[In]! = [{ a: 1 }]"])(
  "a variable of type %s is coerced, or refused, exactly as graphql would",
  (type) => {
    const document = parse(`query ($v: ${type}) { hello }`);
    const [node] = document.definitions;
    const coerce = prepareCoercion({ schema, document, node });
    const outcomes = new Set();
    const property = fc.property(
      fc.record({ v: listOrOne(input) }, { requiredKeys: [] }),
      (given) => {
        const { coerced } = getVariableValues(schema, node.variableDefinitions, given);
        outcomes.add(coerced === undefined);
        expect(coerce(given)).toStrictEqual(coerced);
      },
    );
    fc.assert(property, { numRuns: 500 });
    expect(outcomes.size).toBe(2);
  },
);
