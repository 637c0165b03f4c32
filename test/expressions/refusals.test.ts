import { Decimal } from "@prisma/client/runtime/client";
import {
  anyone,
  defineError,
  defineSluice,
  error,
  invalid,
  now,
  sql,
  t,
  when,
} from "sluice-graphql";
import { describe, expect, test } from "vitest";
import { failureOf, issuesOf, openFixture, paths } from "../actions/support.js";
import { Prisma } from "../fixtures/awkward/generated/prisma/client.js";
import { dataModel } from "../fixtures/awkward/generated/sluice/index.js";
import { dataOf, verdict } from "../support/apps.js";

const { prisma, database, action } = await openFixture("awkward");
const First = defineError("First", { message: "first" });
const Second = defineError("Second", { message: "second" });

describe.each(paths)("in %s", (_, path) => {
  /** Runs an update on a new row, and makes sure that a failure leaves the row as it was. */
  async function update(model, data, define, input = {}) {
    const client = prisma[model.toLowerCase()];
    const stored = await client.create({ data });
    const result = await action(model, (a) => path(define(a.update())))({ id: stored.id, input });
    const after = await client.findUnique({ where: { id: stored.id } });
    expect(after).toEqual(result.ok ? result.data : stored);
    return result;
  }

  describe("an error is the answer only where it is reached", () => {
    test.each([
      ["when", (int) => when(int.gt(0), int, error(First)), ["ok", "First", "First"]],
      ["orElse", (int) => int.orElse(error(First)), ["ok", "ok", "First"]],
      ["or", (int) => when(int.gt(0).or(error(First)), 1, 2), ["ok", "First", "First"]],
      ["and", (int) => when(int.gt(0).and(error(First)), 1, 2), ["First", "ok", "ok"]],
      ["an operand", (int) => int.plus(when(int.lt(1), error(First), 1)), ["ok", "First", "ok"]],
      ["a fallback", (int) => int.orElse(when(int.eq(9), 1, error(First))), ["ok", "ok", "First"]],
      [
        "both branches",
        (int) => when(int.gt(0), error(First), error(Second)),
        ["First", "Second", "Second"],
      ],
    ])("in %s", async (_, value, expected) => {
      const define = (it) => it.set(({ row }) => ({ int: value(row.int) }));
      const results = [1, 0, null].map((int) => update("Scalars", { int }, define));
      expect((await Promise.all(results)).map(verdict)).toEqual(expected);
    });
  });

  test("a guard that is NULL does not hold, nor does its negation", async () => {
    for (const guard of [({ row }) => row.int.gt(0), ({ row }) => row.int.gt(0).not()]) {
      const result = await update("Scalars", {}, (it) => it.ensure(guard, error(First)));
      expect(verdict(result)).toBe("First");
    }
  });

  test("guards answer in order, and before an error in set unless they read its field", async () => {
    const never = ({ row }) => row.id.isNull();
    const raising = (it) => it.set(({ row }) => ({ int: row.int.orElse(error(Second)) }));
    const answers = [
      (it) => it.ensure(never, error(First)).ensure(never, error(Second)),
      (it) => raising(it).ensure(never, error(First)),
      (it) => raising(it).ensure(({ next }) => next.int.gt(0), error(First)),
    ].map((define) => update("Scalars", {}, define));
    expect((await Promise.all(answers)).map(verdict)).toEqual(["First", "First", "Second"]);
  });

  test("row is the old value, given has the input, and next is what will be stored", async () => {
    const fields = { row: t.decimal(), next: t.decimal() };
    const Seen = defineError("Seen", { fields, message: "" });
    const define = (it) =>
      it
        .accept("decimal")
        .set(({ given }) => ({ decimal: given.decimal.dividedBy(3) }))
        .ensure(
          ({ next }) => next.decimal.gt(0.33),
          ({ row, next }) => error(Seen, { row: row.decimal, next: next.decimal }),
        );
    const result = await update("Natives", { decimal: 5 }, define, { decimal: 1 });
    expect(result.error).toMatchObject({ row: new Decimal(5), next: new Decimal("0.33") });
  });

  test("an error's fields have their declared types, whatever computed them", async () => {
    const fields = { big: t.bigInt(), whole: t.int(), exact: t.decimal(), mood: t.string() };
    const Mixed = defineError("Mixed", { fields, message: "" });
    const payload = ({ int, mood }) => ({ big: int, whole: int.times(1.5), exact: 2, mood });
    const result = await update("Scalars", { int: 3, mood: "HAPPY" }, (it) =>
      it.ensure(
        ({ row }) => row.id.isNull(),
        ({ row }) => error(Mixed, payload(row)),
      ),
    );
    const expected = { big: 3n, whole: 5, exact: new Decimal(2), mood: "HAPPY" };
    expect(failureOf(result)).toEqual({ name: "Mixed", ...expected });
  });

  test("a guard's arithmetic does not overflow", async () => {
    const define = (it) =>
      it
        .args({ by: t.int() })
        .set(({ row, args }) => ({ int: row.int.plus(args.by) }))
        .ensure(({ next }) => next.int.lte(2 ** 31 - 1), error(First));
    const result = await update("Scalars", { int: 2 ** 31 - 1 }, define, { by: 2 ** 31 - 1 });
    expect(verdict(result)).toBe("First");
  });

  const stored = {
    ...{ smallInt: 32_767, bigInt: 2n ** 63n - 1n, decimal: "99999999.99", double: 1e308, oid: 0 },
    ...{ varChar: "12345678", char: "1234", money: 1, date: new Date(0), timestamptz: new Date(0) },
  };
  test.each([
    ["smallInt", 1, (row, by) => row.smallInt.plus(by), "out_of_range"],
    ["bigInt", 1, (row, by) => row.bigInt.plus(by), "out_of_range"],
    ["oid", 1, (row, by) => row.oid.minus(by), "out_of_range"],
    ["decimal", 5, (row, by) => row.decimal.plus(by.times(0.001)), "out_of_range"],
    ["money", 2e9, (row, by) => row.money.times(by).times(by), "out_of_range"],
    ["double", 10, (row, by) => row.double.times(by), "out_of_range"],
    ["real", 1, (row, by) => row.double.times(by), "out_of_range"],
    ["date", -800_000, (row, by) => row.date.plusDays(by), "out_of_range"],
    ["timestamptz", 1e8, (row, by) => row.timestamptz.plusDays(by), "out_of_range"],
    ["timestamptz", 2e9, (row, by) => row.timestamptz.plusDays(by), "out_of_range"],
    ["id", 0, (row, by) => row.id.dividedBy(by), "required"],
    ["integer", 0, (row, by) => sql(t.int())`${row.id} / ${by}`, "invalid"],
    ["varChar", "9", (row, by) => row.varChar.concat(by), "too_long"],
    ["char", "5", (row, by) => row.char.concat(by), "too_long"],
    ["uuid", "nonsense", (_, by) => by, "invalid_format"],
    ["inet", "nonsense", (row, by) => by.orElse(row.inet), "invalid_format"],
    ["xml", "<a", (_, by) => by, "invalid_format"],
  ])("a %s that does not fit is an issue on the argument: %s", async (field, by, value, code) => {
    const define = (it) =>
      it
        .args({ other: t.string(), by: typeof by === "string" ? t.string() : t.int() })
        .set(({ row, args }) => ({ [field]: value(row, args.by) }));
    const result = await update("Natives", stored, define, {
      other: "a longer, innocent text",
      by,
    });
    expect(issuesOf(result)).toEqual([`by: ${code}`]);
  });

  test("a value that does not fit is blamed on an accepted field, or on no input", async () => {
    const doubled = (it) =>
      it.accept("integer").set(({ given }) => ({ smallInt: given.integer.times(2) }));
    const result = await update("Natives", {}, doubled, { integer: 20_000 });
    expect(issuesOf(result)).toEqual(["integer: out_of_range"]);
    const counted = (it) => it.set(({ row }) => ({ smallInt: row.smallInt.plus(1) }));
    expect(verdict(await update("Natives", stored, counted))).toBe("ConstraintViolation");
  });

  test("an item too long for its list's column is an issue too", async () => {
    const define = (it) =>
      it
        .args({ item: t.string() })
        .set(({ row, args }) => ({ varChars: row.varChars.append(args.item) }));
    const result = await update("Lists", {}, define, { item: "123456789" });
    expect(issuesOf(result)).toEqual(["item: too_long"]);
  });

  test("plain values are stored as their columns' own", async () => {
    const values = { decimal: "1.5", bigInt: 1, mood: "SAD", json: [1], string: null };
    const result = await update("Scalars", { string: "a" }, (it) => it.set(values));
    expect(dataOf(result)).toMatchObject({ ...values, decimal: new Decimal("1.5"), bigInt: 1n });
  });

  test.each([
    [Prisma.JsonNull, "null"],
    [Prisma.DbNull, null],
    [null, null],
  ])("set() keeps the kinds of null apart: %#", async (json, text) => {
    const { id } = dataOf(await update("Scalars", { json: 1 }, (it) => it.set({ json })));
    const rows = await database.query(`SELECT json::text FROM "Scalars" WHERE id = ${id}`);
    expect(rows).toEqual([{ json: text }]);
  });

  test("an enum meets text by its values' names, not by what @map stores", async () => {
    const swap = (it) => it.set(({ row }) => ({ string: row.mood, mood: row.string }));
    const result = await update("Scalars", { string: "SAD", mood: "HAPPY" }, swap);
    expect(dataOf(result)).toMatchObject({ string: "HAPPY", mood: "SAD" });
  });

  test("a create has set() and ensure() too", async () => {
    const create = action("Scalars", (a) =>
      path(a.create())
        .accept("int")
        .set(({ given }) => ({ float: given.int.times(0.5), dateTime: now() }))
        .ensure(({ next }) => next.float.gt(1), invalid("int", "is too small", "small")),
    );
    const count = await prisma.scalars.count();
    expect(issuesOf(await create({ input: { int: 2 } }))).toEqual(["int: small"]);
    expect(await prisma.scalars.count()).toBe(count);
    const created = dataOf(await create({ input: { int: 3 } }));
    expect(created).toMatchObject({ float: 1.5, dateTime: expect.any(Date) });
  });

  test("a guard on a value that the database makes up is judged once it exists", async () => {
    const create = action("Scalars", (a) =>
      path(a.create()).ensure(({ next }) => next.id.mod(2).eq(0), error(First)),
    );
    const count = await prisma.scalars.count();
    expect([await create({}), await create({})].map(verdict).sort()).toEqual(["First", "ok"]);
    expect(await prisma.scalars.count()).toBe(count + 1);
  });

  test("a destroy has ensure() too", async () => {
    const destroy = action("Scalars", (a) =>
      path(a.destroy()).ensure(({ row }) => row.boolean, error(First)),
    );
    const rows = await prisma.scalars.createManyAndReturn({ data: [{ boolean: true }, {}] });
    expect(dataOf(await destroy({ id: rows[0].id }))).toEqual(rows[0]);
    expect(verdict(await destroy({ id: rows[1].id }))).toBe("First");
    expect(await prisma.scalars.findMany({ where: { id: { gte: rows[0].id } } })).toEqual([
      rows[1],
    ]);
  });
});

test("an actor that is missing, or whose value does not fit its column, is Forbidden", async () => {
  const { resource, createApp } = defineSluice(dataModel, { actor: { id: t.string() } });
  const defaults = resource("Defaults", {
    expose: [],
    policy: anyone,
    actions: (a) => ({ create: a.create().set(({ actor }) => ({ uuid7: actor.id })) }),
  });
  const { create } = createApp({ prisma, resources: { defaults } }).defaults;
  const actors = [null, { id: "nonsense" }, { id: crypto.randomUUID() }];
  const results = await Promise.all(actors.map((actor) => create({}, { actor })));
  expect(results.map(verdict)).toEqual(["Forbidden", "Forbidden", "ok"]);
});
