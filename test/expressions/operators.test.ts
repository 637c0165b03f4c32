import { Decimal } from "@prisma/client/runtime/client";
import { defineError, error, now, sql, t, when } from "sluice-graphql";
import { describe, expect, test } from "vitest";
import { openFixture } from "../actions/support.js";
import { Prisma } from "../fixtures/awkward/generated/prisma/client.js";

const { prisma, action, statements } = await openFixture("awkward");

const noon = new Date("2024-02-29T12:00:00.500Z");
const late = new Date("2024-02-29T23:30:00Z");
const day = (text) => new Date(`${text}T00:00:00Z`);
const UUID = "00000000-0000-4000-8000-00000000000a";

// Row 1 of each model has values, and row 2 is all NULL.
const data = {
  scalars: {
    ...{ string: " Héllo%😀 ", int: 7, bigInt: 2n ** 63n - 1n, float: 2.5, decimal: "-10.255" },
    ...{ boolean: true, dateTime: noon, json: { a: [1] }, bytes: Uint8Array.of(1), mood: "SAD" },
  },
  natives: {
    ...{ char: "ab", varChar: "ab", citext: "Ab", uuid: UUID, xml: "<a/>", inet: "10.0.0.1" },
    ...{ smallInt: 32_767, oid: 5, real: 0.1, money: "1.25", text: "HAPPY", json: { a: 1, b: 2 } },
    ...{ timestamp: late, timestamptz: late, date: late, time: late, timetz: late },
  },
  lists: {
    ...{ strings: ["a", "b"], varChars: ["a"], ints: [1, 2, 1], moods: ["HAPPY", "NULL"] },
    ...{ uuids: [UUID], dateTimes: [late], timestamptzs: [late], jsons: [{ a: 1 }] },
  },
};
for (const [model, values] of Object.entries(data)) {
  await prisma[model].createMany({ data: [{ id: 1, ...values }, { id: 2 }] });
}

const args = {
  text: t.string().default("ab"),
  uuid: t.id().default(UUID.toUpperCase()),
  none: t.int().optional(),
  mood: t.enum("Mood", ["HAPPY", "SAD"]).default("SAD"),
  moods: t.list(t.enum("Mood", ["HAPPY", "SAD"])).default(["SAD"]),
  instant: t.dateTime().default(late),
  instants: t.list(t.dateTime()).default([late]),
};

/** What PostgreSQL makes of an expression, carried out in an error, in a session far from UTC. */
async function evaluate(model, id, type, expression) {
  const Value = defineError("Value", { fields: { value: type.optional() }, message: "" });
  const run = action(model, (a) =>
    a
      .update()
      .args(args)
      .ensure(
        ({ row }) => row.id.isNull(),
        ({ row, args }) => error(Value, { value: expression(row, args) }),
      ),
  );
  const result = await prisma.$transaction(async (tx) => {
    await tx.$executeRaw`SET LOCAL TIME ZONE 'Pacific/Kiritimati'`;
    return run({ id }, { tx });
  });
  expect(result.error).toBeInstanceOf(Value);
  return result.error.value;
}

function typeOf(value) {
  if (Array.isArray(value)) return t.list(typeOf(value[0]));
  if (value instanceof Date) return t.dateTime();
  if (Decimal.isDecimal(value)) return t.decimal();
  return { boolean: t.boolean, number: t.float, bigint: t.bigInt, string: t.string }[
    typeof value
  ]();
}

/** Each case is an expression, its value for row 1, and its value for row 2 unless that is NULL. */
function check(model, cases) {
  const named = cases.map(([expression, value, forNulls = null]) => {
    const name = String(expression).replace(/^.*?=>\s*|\(0,|__vite\w+\./g, "");
    return [name, expression, [value, forNulls]];
  });
  test.each(named)("%s", async (_, expression, expected) => {
    const type = typeOf(expected[0]);
    const values = [1, 2].map((id) => evaluate(model, id, type, expression));
    expect(await Promise.all(values)).toEqual(expected);
  });
}

describe("comparison", () => {
  check("Scalars", [
    [(row) => row.int.eq(7), true],
    [(row) => row.int.ne(7), false],
    [(row) => row.int.lt(7), false],
    [(row) => row.int.lte(7), true],
    [(row) => row.int.gt(6.5), true],
    [(row) => row.int.gte(7.5), false],
    [(row) => row.int.between(7, 7), true],
    [(row) => row.int.lt(row.bigInt), true],
    [(row) => row.float.gt(row.decimal), true],
    [(row) => row.bigInt.eq(2n ** 63n - 2n), false],
    [(row) => row.int.in([1, 7]), true],
    [(row) => row.int.in([]), false, false],
    [(row) => row.int.isDistinctFrom(7), false, true],
    [(row, args) => row.int.isDistinctFrom(args.none), true, false],
    [(row) => row.int.clampMax(5), 5, 5],
    [(row) => row.int.clampMin(row.float), 7],
    [(row) => row.bytes.eq(Uint8Array.of(1)), true],
    [(row) => row.json.eq({ a: [1] }), true],
    [(row) => row.json.eq(Prisma.JsonNull), false],
    [(row) => row.mood.eq("SAD"), true],
    [(row) => row.mood.gt("HAPPY"), true],
    [(row) => row.mood.in(["NULL", "SAD"]), true],
    [(row, args) => row.mood.eq(args.mood), true],
    [(row, args) => row.mood.in(args.moods), true],
    [(row) => row.mood.lower(), "sad"],
  ]);
  check("Natives", [
    [(row) => row.smallInt.lt(100_000), true],
    [(row) => row.real.eq(0.1), true],
    [(row) => row.money.lt(row.oid), true],
    [(row) => row.money.in([1.25]), true],
    [(row) => row.citext.eq("AB"), true],
    [(row, args) => row.citext.eq(args.text), true],
    [(row) => row.char.eq(row.varChar), true],
    [(row) => row.varChar.ne("longer than the column"), true],
    [(row, args) => row.uuid.eq(args.uuid), true],
    [(row, args) => row.uuid.eq(args.text).isNull(), true, true],
    [(row) => row.xml.eq("<a/>"), true],
    [(row) => row.inet.eq("10.0.0.1"), true],
    [(row) => row.json.eq({ b: 2, a: 1 }), true],
  ]);
});

describe("logic and NULL", () => {
  check("Scalars", [
    [(row) => row.boolean.not(), false],
    [(row) => row.boolean.and(row.int.eq(7)), true],
    [(row) => row.boolean.and(row.id.eq(0)), false, false],
    [(row) => row.boolean.or(row.id.gt(0)), true, true],
    [(row) => row.boolean.or(false), true],
    [(row) => row.int.isNull(), false, true],
    [(row) => row.int.isNotNull(), true, false],
    [(row) => row.int.orElse(0.5), 7, 0.5],
    [(row, args) => args.none.orElse(row.int), 7],
    [(row) => row.mood.orElse("HAPPY"), "SAD", "HAPPY"],
    [(row) => when(row.boolean, "yes", "no"), "yes", "no"],
    [(row) => when(row.boolean.not(), 1, row.float), 2.5],
    [(row) => when(row.boolean, row.int, null), 7],
    [(row) => when(row.boolean.not(), null, when(row.int.eq(7), 1, 2)), 1, 2],
  ]);
});

describe("arithmetic", () => {
  check("Scalars", [
    [(row) => row.int.plus(1).times(2).minus(row.int), 9],
    [(row) => row.int.times(0.5), 3.5],
    [(row) => row.int.dividedBy(-2), -3],
    [(row) => row.float.dividedBy(2), 1.25],
    [(row) => row.decimal.dividedBy(2), new Decimal("-5.1275")],
    [(row) => row.int.dividedBy(0).isNull(), true, true],
    [(row) => row.float.dividedBy(row.int.minus(7)).isNull(), true, true],
    [(row) => row.int.mod(4), 3],
    [(row) => row.float.mod(0).isNull(), true, true],
    [(row) => row.bigInt.times(row.bigInt).plus(1), (2n ** 63n - 1n) ** 2n + 1n],
    [(row) => row.decimal.abs(), new Decimal("10.255")],
    [(row) => row.decimal.round(2), new Decimal("-10.26")],
    [(row) => row.float.round(), 3],
    [(row) => row.int.round(-1), 10],
    [(row) => row.decimal.floor(), -11],
    [(row) => row.float.ceil(), 3],
  ]);
  check("Natives", [
    [(row) => row.smallInt.plus(row.smallInt), 65_534],
    [(row) => row.money.times(row.oid), new Decimal("6.25")],
    [(row) => row.money.orElse(1), new Decimal("1.25"), new Decimal(1)],
  ]);
});

describe("text", () => {
  check("Scalars", [
    [(row) => row.string.trim(), "Héllo%😀"],
    [(row) => row.string.lower(), " héllo%😀 "],
    [(row, args) => args.text.upper().concat(row.string), "AB Héllo%😀 "],
    [(row) => row.string.length(), 9],
    [(row) => row.string.contains("o%"), true],
    [(row) => row.string.contains("H%o"), false],
    [(row) => row.string.startsWith(" H"), true],
    [(row) => row.string.startsWith("_"), false],
    [(row) => row.string.endsWith("😀 "), true],
    [(row) => row.string.endsWith(""), true],
    [(row) => row.string.matches("l{2}o"), true],
  ]);
  check("Natives", [
    [(row) => row.uuid.concat("!"), `${UUID}!`],
    [(row) => row.char.length(), 2],
  ]);
});

describe("dates", () => {
  check("Natives", [
    [(row) => row.timestamptz.eq(row.timestamp), true],
    [(row, args) => row.timestamp.eq(args.instant), true],
    [(row, args) => row.timestamp.in(args.instants), true],
    [(row) => row.date.lt(row.timestamptz), true],
    [(row) => row.timestamptz.toDate(), day("2024-02-29")],
    [(row) => row.timestamptz.plusDays(365), new Date("2025-02-28T23:30:00Z")],
    [(row) => row.date.plusDays(1), day("2024-03-01")],
    [(row) => row.timestamptz.plusSeconds(1800.5), new Date("2024-03-01T00:00:00.500Z")],
    [(row) => row.timestamptz.daysUntil(day("2024-02-27")), -2],
    [(row) => row.timestamptz.year(), 2024],
    [(row) => row.timestamptz.month(), 2],
    [(row) => row.timestamptz.day(), 29],
    [(row) => row.time.eq(row.timetz), true],
    [(row) => row.time.plusSeconds(3600).lt(row.time), true],
    [(row) => now().gt(row.timestamp), true],
    [(row) => row.date.clampMax(now()).isNull(), false, false],
  ]);
});

describe("lists, where NULL is the empty list", () => {
  check("Lists", [
    [(row) => row.ints.has(2), true, false],
    [(row) => row.ints.eq([]), false, true],
    [(row) => row.id.in(row.ints), true, false],
    [(row) => row.moods.has("HAPPY"), true, false],
    [(row, args) => row.uuids.has(args.uuid), true, false],
    [(row) => row.jsons.has({ a: 1 }), true, false],
    [(row) => row.strings.hasEvery(["a", "b"]), true, false],
    [(row) => row.strings.hasEvery([]), true, true],
    [(row) => row.strings.hasSome(row.varChars), true, false],
    [(row, args) => row.moods.hasSome(args.moods), false, false],
    [(row) => row.dateTimes.eq(row.timestamptzs), true, true],
    [(row) => row.ints.size(), 3, 0],
    [(row) => row.moods.append("SAD"), ["HAPPY", "NULL", "SAD"], ["SAD"]],
    [(row) => row.ints.remove(1).eq([2]), true, false],
    [(row, args) => row.varChars.append(args.text), ["a", "ab"], ["ab"]],
  ]);
});

describe("sql", () => {
  check("Scalars", [
    [(row) => sql(t.int())`bit_count(${row.int}::bit(32))`.plus(1), 4],
    [(row) => sql(t.int())`${row.int} + ${1}`.times(2), 16],
    [(row) => sql(t.string())`${row.json} #>> ${["a", "0"]}`, "1"],
  ]);

  test("a plain value is a parameter, and never part of the text", async () => {
    const value = "it's $1; --";
    const reversed = () => sql(t.string())`reverse(${value})`;
    expect(await evaluate("Scalars", 1, t.string(), reversed)).toBe("-- ;1$ s'ti");
    expect(statements.filter((text) => text.includes(value))).toEqual([]);
  });
});

describe("relations", async () => {
  await prisma.folder.createMany({
    data: [
      { id: 3, name: "root" },
      { id: 1, name: "middle", parentId: 3 },
      { id: 2, name: "alone" },
      { id: 4, name: "b", parentId: 1 },
      { id: 5, name: "a", parentId: 1 },
    ],
  });
  check("Folder", [
    [(row) => row.parent.name, "root"],
    [(row) => row.parent.parent.name.isNull(), true, true],
    [(row) => row.children.exists(), true, false],
    [(row) => row.children.count((child) => child.name.eq("a")), 1, 0],
    [(row) => row.children.sum((child) => child.id), 9, 0],
    [(row) => row.children.sum(() => row.id), 2, 0],
    [(row) => row.children.min((child) => child.name), "a"],
    [(row) => row.children.where((child) => child.id.lt(5)).max((child) => child.id), 4],
    [(row) => row.parent.children.exists((sibling) => sibling.children.count().eq(2)), true, false],
  ]);
});
