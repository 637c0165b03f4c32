import { Decimal, JsonNull } from "@prisma/client/runtime/client";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cast } from "../../src/model/cast.js";
import { linkModels } from "../../src/model/model.js";
import { Problem } from "../../src/model/problem.js";
import { fromWire, toWire } from "../../src/model/wire.js";
import { dataModel } from "../fixtures/awkward/generated/sluice/index.js";
import { createDatabase } from "../support/database.js";

const { Natives, Scalars, Lists } = Object.fromEntries(linkModels(dataModel));
const database = await createDatabase("awkward");

test.each([
  ["mood", "SAD", `it's {sad}, "really"`],
  ["bigInt", 2n ** 63n - 1n, "9223372036854775807"],
  ["decimal", new Decimal("1e-30"), "0.000000000000000000000000000001"],
  ["boolean", false, "false"],
  ["dateTime", new Date("0001-01-01T00:00:00.001Z"), "0001-01-01T00:00:00.001"],
  ["dateTime", new Date("+010000-01-01T00:00:00Z"), "10000-01-01T00:00:00.000"],
  ["date", new Date("2030-01-31T00:00:00Z"), "2030-01-31"],
  ["date", new Date("+123456-01-31T00:00:00Z"), "123456-01-31"],
  ["time", new Date("1970-01-01T09:30:00.250Z"), "09:30:00.250"],
  ["json", "null", `"null"`],
  ["json", [1, null], "[1,null]"],
  ["bytes", new Uint8Array([9, 0, 255]).subarray(1), "00ff"],
  ["string", null, null],
  ["moods", ["HAPPY", "NULL"], `["very happy","NULL"]`],
  ["strings", ["null", null], `["null",null]`],
  ["jsons", [null, [1]], `["null","[1]"]`],
  ["ints", [], "[]"],
])("%s %o travels as %s", (name, value, wire) => {
  const { type } = Scalars.findField(name) ?? Natives.findField(name) ?? Lists.field(name);
  expect(toWire(value, type)).toBe(wire);
  expect(fromWire(wire, type)).toEqual(value);
});

test("JSON's null is a value, and a NULL list reads as an empty one", () => {
  expect(toWire(JsonNull, Scalars.field("json").type)).toBe("null");
  expect(fromWire(null, Lists.field("ints").type)).toEqual([]);
});

const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 10 }),
  fc.stringMatching(/^[01]{0,9}$/),
);
const address = fc
  .tuple(fc.oneof(fc.ipV4(), fc.ipV4Extended(), fc.ipV6()), fc.option(fc.nat(130)))
  .map(([host, prefix]) => (prefix === null ? host : `${host}/${prefix}`));
const integer = fc
  .integer({ min: 1, max: 65 })
  .chain((bits) => fc.bigInt(-(2n ** BigInt(bits)), 2n ** BigInt(bits)));
const instant = fc.date({ min: new Date("0000-06-01"), max: new Date("+010000-06-01") });
const candidates = {
  text,
  inet: address,
  uuid: fc.uuid(),
  int: integer,
  bigint: integer,
  float: fc.oneof(fc.double(), fc.float()),
  decimal: fc.oneof(fc.double(), fc.stringMatching(/^-?\d{1,20}\.\d{0,5}(e-?\d)?$/)),
  boolean: fc.boolean(),
  date: instant,
  time: instant,
  timestamp: instant,
  json: fc.jsonValue({ stringUnit: "binary", maxDepth: 3 }),
};

// Only the server can tell whether XML is well formed, and it decodes bytes by a function.
const columns = Natives.fields.filter(({ name }) => !["id", "xml", "bytes"].includes(name));

test.each(columns)("PostgreSQL stores whatever cast lets into $name", async ({ column, type }) => {
  const accepted = fc
    .sample(candidates[type.native] ?? candidates[type.kind], { seed: 1, numRuns: 400 })
    .map((value) => cast(value, type))
    .filter((value) => !(value instanceof Problem));
  expect(accepted).not.toEqual([]);

  const native = type.native === "bit" ? "varbit" : type.native;
  const stored = await database.query(
    `INSERT INTO "Natives" ("${column}") SELECT unnest($1::text[])::${native} RETURNING id`,
    [accepted.map((value) => toWire(value, type))],
  );
  expect(stored).toHaveLength(accepted.length);
});
