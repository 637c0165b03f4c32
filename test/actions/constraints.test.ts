import { defineError, error, invalid, t } from "sluice-graphql";
import { describe, expect, test } from "vitest";
import { constraintOf, isStillReferenced, violationOf } from "../../src/postgres/faults.js";
import { dataOf, verdict } from "../support/apps.js";
import { failureOf, issuesOf, openFixture, paths } from "./support.js";

const { database, prisma, action, resource, appOf } = await openFixture("awkward");
await database.query(`
  INSERT INTO "Renamed" VALUES (-1, 'taken', 'taken');
  INSERT INTO "Reading" VALUES ('eu', 1, 1);
  INSERT INTO "Member" VALUES (-1, 'taken');
  INSERT INTO "Other Side"."a ""quoted"" table" VALUES (-1, 'taken');
  INSERT INTO "a_table_whose_name_is_long_enough_to_crowd_out_the_rest" VALUES (-1, 'taken');
  INSERT INTO "Reservation" VALUES (-1, 1, 10, 20);
  INSERT INTO "Shelf" VALUES (-1);
  INSERT INTO "Book" VALUES (-1, 1, -1);
  INSERT INTO "Parent" VALUES (-1);
  INSERT INTO "Child" VALUES (-1, -1);
  INSERT INTO "Grandchild" VALUES (-1, -1);
  INSERT INTO "Folder" VALUES (-1, 'root', NULL), (-2, 'leaf', -1);
  ALTER TABLE "Scalars" ALTER "int" SET NOT NULL;
  ALTER TABLE "Reading" ADD CHECK (value >= 0)`);

const taken = (...fields) => ({ name: "AlreadyExists", fields });
const missing = (...fields) => ({ name: "InvalidReference", fields });
const broken = (...fields) => ({ name: "ConstraintViolation", fields });
const reservation = { room: 1, starts: 15, ends: 25 };

const creates = [
  ["a primary key with a name of its own", "Renamed", { id: -1, code: "a" }, taken("id")],
  ["a unique index with a name of its own", "Renamed", { code: "taken" }, taken("code")],
  ["a renamed index", "Renamed", { code: "a", serial: "taken" }, taken("serial")],
  ["a partial index", "Member", { email: "taken" }, taken("email")],
  [
    "a partition's key",
    "Reading",
    { region: "eu", sensor: 1, value: 1 },
    taken("region", "sensor"),
  ],
  ["a partition's check", "Reading", { region: "us", sensor: 1, value: -1 }, broken("value")],
  ["a shortened unique index", "LongName", { code: "taken" }, taken("code")],
  ["a shortened foreign key", "LongName", { code: "a", parentId: 9 }, missing("parentId")],
  ["a shortened check", "LongName", { code: "a", amount: -1 }, broken("amount")],
  ["a composite foreign key", "QuotedNote", { group: "a", order: 1 }, missing("group", "order")],
  ["a deferred foreign key", "Book", { shelfId: 9, slot: 1 }, missing("shelfId")],
  ["a deferred unique key", "Book", { shelfId: -1, slot: 1 }, taken("shelfId", "slot")],
  ["a check", "Reservation", { ...reservation, ends: 15 }, broken("starts", "ends")],
  ["an exclusion", "Reservation", reservation, broken("room", "starts", "ends")],
  ["a NOT NULL that Prisma lacks", "Scalars", { int: null }, broken("int")],
];

const destroys = [
  ["a restricting key", "Child"],
  ["the grandchild of a cascade", "Parent"],
  ["a deferred key", "Shelf"],
  ["a row of the same table", "Folder"],
];

const clientOf = (client, model) => client[model[0].toLowerCase() + model.slice(1)];

describe.each(paths)("in %s", (_, path) => {
  const create = (model, input, options?) =>
    action(model, (a) => path(a.create().accept(...Object.keys(input))), options)({ input });

  test.each([
    ...creates,
    ["an index with quotes in its name", "DoubleQuoted", { name: "taken" }, taken("name")],
  ])("%s is a typed error with the API's names", async (_, model, input, expected) => {
    expect(failureOf(await create(model, input))).toEqual(expected);
  });

  test.each(destroys)("%s answers a destroy with StillReferenced", async (_, model) => {
    const result = await action(model, (a) => path(a.destroy()))({ id: -1 });
    expect(verdict(result)).toBe("StillReferenced");
    expect(await clientOf(prisma, model).count({ where: { id: -1 } })).toBe(1);
  });

  test("an update meets the same constraints", async () => {
    const move = action("Folder", (a) => path(a.update().accept("parentId")));
    expect(failureOf(await move({ id: -2, input: { parentId: 9 } }))).toEqual(missing("parentId"));
    const renumber = action("Shelf", (a) => path(a.update().accept("id")));
    expect(verdict(await renumber({ id: -1, input: { id: -5 } }))).toBe("StillReferenced");
  });

  test("a value too large for its index is an issue on that input", async () => {
    const noise = Array.from({ length: 3000 }, (_, n) => Math.sin(n).toString(36).slice(3, 7));
    const result = await create("Renamed", { code: "short", serial: noise.join("") });
    expect(issuesOf(result)).toEqual(["serial: too_long"]);
  });

  test("a resource gives a constraint an error of its own", async () => {
    const Booked = defineError("Booked", { message: "Booked" });
    const TooFew = defineError("TooFew", { fields: { least: t.bigInt() }, message: "Too few" });
    const constraints = {
      no_double_booking: Booked,
      guests_positive: error(TooFew, { least: 1 }),
      ends_after_start: invalid("ends", "is too early"),
    };
    const reserve = (input) => create("Reservation", { ...reservation, ...input }, { constraints });
    expect(verdict(await reserve({}))).toBe("Booked");
    expect(failureOf(await reserve({ guests: 0 }))).toEqual({ name: "TooFew", least: 1n });
    expect(issuesOf(await reserve({ ends: 15 }))).toEqual(["ends: invalid"]);
  });

  test.each([
    [
      "LongName",
      "a_table_whose_name_is_long_enough_to_crowd_out_the_rest_amount_is_not_negative",
      { code: "a", amount: -1 },
    ],
    ["Reading", "Reading_pkey", { region: "eu", sensor: 1, value: 1 }],
    ["Book", "Book_shelfId_fkey", { shelfId: 9, slot: 1 }],
  ])("in %s it does so by the name that was declared", async (model, name, input) => {
    const Own = defineError("Own", { message: "Own" });
    expect(verdict(await create(model, input, { constraints: { [name]: Own } }))).toBe("Own");
  });

  test("a parent gives an error of its own to its children's key", async () => {
    const NotEmpty = defineError("NotEmpty", { message: "Not empty" });
    const constraints = { Grandchild_childId_fkey: NotEmpty };
    const destroy = action("Child", (a) => path(a.destroy()), { constraints });
    expect(verdict(await destroy({ id: -1 }))).toBe("NotEmpty");
  });
});

describe("a hook's own Prisma call", () => {
  /** Runs the code after a write, which its failure must undo. */
  async function inHook(code, others = {}) {
    const actions = (a) => ({ run: a.create().afterAction(({ tx }) => code(tx)) });
    const result = await appOf({ it: resource("Person", actions), ...others }).it.run({});
    expect(await prisma.person.count()).toBe(0);
    return result;
  }

  test.each(creates)("that meets %s gives the same error", async (_, model, data, expected) => {
    const other = resource(model, undefined, { expose: Object.keys(data) });
    const result = await inHook((tx) => clientOf(tx, model).create({ data }), { other });
    expect(failureOf(result)).toEqual(expected);
  });

  test.each(destroys)("that meets %s gives StillReferenced", async (_, model) => {
    const result = await inHook((tx) => clientOf(tx, model).delete({ where: { id: -1 } }));
    expect(verdict(result)).toBe("StillReferenced");
  });

  test("in raw SQL names no field of a model that the API lacks", async () => {
    const result = await inHook((tx) => tx.$executeRaw`INSERT INTO "Renamed" VALUES (-2, 'taken')`);
    expect(failureOf(result)).toEqual(taken());
    expect(result.error.message).not.toMatch(/Renamed|code|taken/);
  });

  test.each([
    ["update", (tx) => tx.shelf.update({ where: { id: 9 }, data: { id: 10 } })],
    ["connect", (tx) => tx.shelf.create({ data: { books: { connect: { id: 9 } } } })],
  ])("that finds no record to %s gives NotFound", async (_, code) => {
    expect(verdict(await inHook(code))).toBe("NotFound");
  });
});

test.each([
  [[], ["slot"], "Such a record already exists"],
  [["shelf"], ["shelf", "slot"], "A record with this shelf and slot already exists"],
])("a key is named as far as the API has it: %j", async (expose, fields, message) => {
  const actions = (a) => ({ create: a.create().accept("slot").set({ shelfId: -1 }) });
  const { create } = appOf({
    book: resource("Book", actions, { expose }),
    shelf: resource("Shelf", undefined),
  }).book;
  expect((await create({ input: { slot: 1 } })).error).toMatchObject({ fields, message });
});

test("a constraint that is added while the app runs is known", async () => {
  const create = action("Handle", (a) => a.create().accept("name", "value"));
  dataOf(await create({ input: { name: "a" } }));
  await database.query(`ALTER TABLE "Handle" ADD CHECK (value < 5)`);
  expect(failureOf(await create({ input: { name: "b", value: 5 } }))).toEqual(broken("value"));
});

test.each([
  ['insert or update on table "a "b"" violates foreign key constraint "k"', false],
  ['update or delete on table "p" violates foreign key constraint "k" on table "a "b""', true],
  ['Einfügen oder Aktualisieren in Tabelle »a "b"« verletzt Fremdschlüssel-Constraint »k«', false],
  ['Aktualisieren oder Löschen in Tabelle »p« verletzt Constraint »k« von Tabelle »a "b"«', true],
  ['UPDATE ou DELETE sur la table « p » viole la contrainte « k » de la table « a "b" »', true],
])("a violation is read whatever its language: %s", (originalMessage, inUse) => {
  const cause = { originalCode: "23503", originalMessage };
  const violation = violationOf({ name: "DriverAdapterError", cause });
  const key = { kind: "foreignKey", name: "k", tableName: 'a "b"' };
  expect(constraintOf(violation, { constraints: [{ ...key, tableName: "z" }, key] })).toBe(key);
  expect(isStillReferenced(violation, key)).toBe(inUse);
});
