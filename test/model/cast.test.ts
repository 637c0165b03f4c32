import { DbNull, Decimal, JsonNull } from "@prisma/client/runtime/client";
import { describe, expect, test } from "vitest";
import { cast, castFields, castOrNull } from "../../src/model/cast.js";
import { linkModels } from "../../src/model/model.js";
import { Problem } from "../../src/model/problem.js";
import { definitionsOf, t } from "../../src/model/t.js";
import { dataModel } from "../fixtures/awkward/generated/sluice/index.js";

const { Natives, Scalars, Lists } = Object.fromEntries(linkModels(dataModel));
const typeOf = (column) => (Natives.findField(column) ?? Scalars.field(column)).type;
const UUID = "0190a1b2-c3d4-7e5f-8a9b-0c1d2e3f4a5b";

const circular = {};
circular.self = circular;

test.each([
  ["text", 5, "invalid_type"],
  ["text", "a\0b", "invalid_character"],
  ["text", "\ud83d", "invalid_character"],
  ["varChar", "123456789", "too_long"],
  ["char", "12345", "too_long"],
  ["bit", "101", "invalid_format"],
  ["varBit", "102", "invalid_format"],
  ["inet", "10.0.0.1/33", "invalid_format"],
  ["inet", "fe80::1%eth0", "invalid_format"],
  ["uuid", "not-a-uuid", "invalid_format"],
  ["uuid", `${UUID}\n`, "invalid_format"],
  ["integer", 2 ** 31, "out_of_range"],
  ["integer", -(2 ** 31) - 1, "out_of_range"],
  ["integer", 1.5, "invalid_type"],
  ["integer", NaN, "invalid_type"],
  ["integer", "1", "invalid_type"],
  ["id", "2147483648", "out_of_range"],
  ["id", "", "invalid_type"],
  ["smallInt", 32768, "out_of_range"],
  ["oid", -1, "out_of_range"],
  ["bigInt", "9223372036854775808", "out_of_range"],
  ["bigInt", 2 ** 53, "invalid_type"],
  ["bigInt", "0x10", "invalid_type"],
  ["double", NaN, "invalid_type"],
  ["double", Infinity, "invalid_type"],
  ["real", 1e39, "out_of_range"],
  ["real", 1e-50, "out_of_range"],
  ["decimal", "99999999.995", "out_of_range"],
  ["decimal", "NaN", "invalid_type"],
  ["decimal", NaN, "invalid_type"],
  ["decimal", "1,5", "invalid_type"],
  ["decimal", { toStringTag: "[object Decimal]", s: 1, e: 0, d: ["x"] }, "invalid_type"],
  ["numeric", "1e999999999", "out_of_range"],
  ["money", "92233720368547758.08", "out_of_range"],
  ["boolean", "true", "invalid_type"],
  ["date", "2030-02-30", "invalid_format"],
  ["date", "2030-13-01", "invalid_format"],
  ["date", "0000-01-01", "out_of_range"],
  ["timestamptz", "2030-02-30T00:00:00Z", "invalid_format"],
  ["timestamptz", "2030-01-31T09:30:00", "invalid_format"],
  ["timestamptz", "2030-01-31T09:30:00+99:00", "invalid_format"],
  ["timestamptz", new Date(NaN), "invalid_format"],
  ["timestamptz", new Date(8e15), "out_of_range"],
  ["time", "24:00:00", "invalid_format"],
  ["jsonb", { a: ["\0"] }, "invalid_character"],
  ["jsonb", { "\0": 1 }, "invalid_character"],
  ["jsonb", [NaN], "invalid_type"],
  ["jsonb", { big: 1n }, "invalid_type"],
  ["jsonb", new Map([["a", 1]]), "invalid_type"],
  ["jsonb", { when: new Date(NaN) }, "invalid_type"],
  ["jsonb", circular, "too_deep"],
  ["bytes", "AAH", "invalid_format"],
  ["mood", "very happy", "not_one_of"],
])("%s refuses %o as %s", (column, value, code) => {
  expect(cast(value, typeOf(column))).toBeInstanceOf(Problem);
  expect(cast(value, typeOf(column)).code).toBe(code);
  expect(castOrNull(value, typeOf(column))).toBeNull();
});

test.each([
  ["varChar", "😀".repeat(8), "😀".repeat(8)],
  ["uuid", UUID.toUpperCase(), UUID],
  ["integer", -(2 ** 31), -(2 ** 31)],
  ["id", "42", 42],
  ["oid", 2 ** 32 - 1, 2 ** 32 - 1],
  ["bigInt", "9223372036854775807", 2n ** 63n - 1n],
  ["bigInt", 7, 7n],
  ["decimal", "-1.005", new Decimal("-1.01")],
  ["decimal", new Decimal("1.5"), new Decimal("1.5")],
  [
    "numeric",
    "1234567890.12345678901234567890123",
    new Decimal("1234567890.12345678901234567890123"),
  ],
  ["date", "2028-02-29", new Date("2028-02-29T00:00:00Z")],
  ["date", new Date("1969-12-31T23:00:00Z"), new Date("1969-12-31T00:00:00Z")],
  ["time", "09:30:00.5", new Date("1970-01-01T09:30:00.500Z")],
  ["time", new Date("1960-05-05T09:30:00Z"), new Date("1970-01-01T09:30:00Z")],
  ["timestamptz", "2030-03-01T01:00:00+02:00", new Date("2030-02-28T23:00:00Z")],
  ["jsonb", { price: new Decimal("1.5") }, { price: new Decimal("1.5") }],
  ["bytes", "AAH/", new Uint8Array([0, 1, 255])],
  ["mood", "HAPPY", "HAPPY"],
])("%s takes %o", (column, value, expected) => {
  expect(cast(value, typeOf(column))).toEqual(expected);
});

test("JSON's null and SQL's NULL stay apart", () => {
  const required = t.json().definition;
  expect(cast(DbNull, typeOf("jsonb"))).toBeNull();
  expect(cast(null, typeOf("jsonb"))).toBeNull();
  expect(cast(JsonNull, required)).toBe(JsonNull);
  expect(cast(DbNull, required)).toMatchObject({ code: "required" });
});

test("a list names the element that does not fit", () => {
  expect(String(cast(["ok", "far too long"], Lists.field("varChars").type))).toBe(
    "1 must be at most 8 characters",
  );
  expect(cast([1, null], Lists.field("ints").type)).toMatchObject({
    code: "required",
    path: ["1"],
  });
  expect(cast(1, Lists.field("ints").type)).toMatchObject({ code: "invalid_type" });
  expect(cast([null], Lists.field("jsons").type)).toEqual([null]);
});

describe("castFields", () => {
  const types = definitionsOf({
    size: t.int({ min: 1 }),
    price: t.decimal({ max: 10 }).optional(),
    note: t.string().optional().default("none"),
    lines: t.list(t.object("Line", { quantity: t.int() })).optional(),
  });

  test("tells omitted from null", () => {
    expect(castFields({ size: 1 }, types).values).toStrictEqual({ size: 1, note: "none" });
    expect(castFields({ size: 1, price: null, note: null }, types).values).toStrictEqual({
      size: 1,
      price: null,
      note: null,
    });
  });

  test("reports every field's problem, with its path", () => {
    const { problems } = castFields(
      { size: 0, price: "10.01", lines: [{ quantity: 1 }, {}] },
      types,
    );
    expect(problems.map(String)).toEqual([
      "size must be at least 1",
      "price must be at most 10",
      "lines.1.quantity is required",
    ]);
  });
});
