import fc from "fast-check";
import { afterAll, describe, expect, test, vi } from "vitest";
import { Prisma, PrismaClient } from "../fixtures/awkward/generated/prisma/client.js";
import { PrismaPg } from "@prisma/adapter-pg";
import { anyone } from "sluice-graphql";
import { awkward, createLog, dataOf } from "../support/apps.js";
import { columns } from "./arbitraries.js";
import { openFixture } from "./support.js";

vi.stubEnv("TZ", "America/St_Johns");
const { database, prisma } = await openFixture("awkward", ({ name, query }) =>
  query(`ALTER DATABASE "${name}" SET TIME ZONE 'Asia/Kathmandu'`),
);

// The reference client's sessions are in UTC, as Prisma needs. Sluice gets the database's own zone.
const zoned = new PrismaClient({ adapter: new PrismaPg({ connectionString: database.directUrl }) });
afterAll(() => zoned.$disconnect());

function actionsOf(model: string, fields: string[]) {
  const it = awkward.resource(model, {
    expose: [],
    policy: anyone,
    actions: (a) => ({
      create: a.create().accept("id", ...fields),
      update: a.update().accept(...fields),
      upsert: a.upsert({ on: "id" }).accept("id", ...fields),
    }),
  });
  return awkward.createApp({ prisma: zoned, resources: { it }, logger: createLog() }).it;
}

/** Rows as PostgreSQL prints them, less their ids. */
const printed = async (model: string, ids: number[]) => {
  const text = `SELECT t::text FROM "${model}" AS t WHERE id = ANY($1) ORDER BY id`;
  const rows = await database.query(text, [ids]);
  return rows.map(({ t }) => t.replace(/^\(\d+/, "("));
};

test("Node and the database are in different zones, neither of them UTC", async () => {
  expect(new Date("2030-01-01").getTimezoneOffset()).toBe(210);
  expect(await zoned.$queryRaw`SHOW TIME ZONE`).toEqual([{ TimeZone: "Asia/Kathmandu" }]);
});

let lastId = 0;

describe.each(Object.keys(columns))("%s", (model) => {
  const sluice = actionsOf(model, Object.keys(columns[model]));
  const client = prisma[model.toLowerCase()];
  const values = fc.record(columns[model], { requiredKeys: [], noNullPrototype: true });
  const histories = fc.array(fc.tuple(values, values), { minLength: 2, maxLength: 4 });

  const each = (action) => (items) => Promise.all(items.map((item) => action(item)));
  const ways = [
    ["create and update", each(sluice.create), each(sluice.update)],
    ["bulk create and update", sluice.create.many, sluice.update.many],
    ["upsert", each(sluice.upsert)],
    ["bulk upsert", sluice.upsert.many],
  ].map(([name, insert, update]) => ({ name, insert, update }));

  test.each(ways)("$name writes and answers what Prisma does", async ({ insert, update }) => {
    const property = fc.asyncProperty(histories, async (rows) => {
      const [ours, theirs] = [rows.map(() => ++lastId), rows.map(() => ++lastId)];
      const compare = async (results, records) => {
        const withoutId = (record) => ({ ...record, id: 0 });
        expect(await printed(model, ours)).toEqual(await printed(model, theirs));
        expect(results.map(dataOf).map(withoutId)).toEqual(records.map(withoutId));
      };
      const whole = (step) => rows.map((row, i) => ({ input: { id: ours[i], ...row[step] } }));

      await compare(
        await insert(whole(0)),
        await Promise.all(
          rows.map(([data], i) => client.create({ data: { id: theirs[i], ...data } })),
        ),
      );
      await compare(
        await (update
          ? update(rows.map(([, input], i) => ({ id: ours[i], input })))
          : insert(whole(1))),
        await Promise.all(
          rows.map(([, data], i) => client.update({ where: { id: theirs[i] }, data })),
        ),
      );
    });
    await fc.assert(property, { seed: 2, numRuns: 15, endOnFailure: true });
  });
});

describe("defaults", () => {
  const { create } = actionsOf("Defaults", ["nullable", "json"]);
  const MADE_UP = /^(id|serial|uuid.|cuid.|ulid|nanoid.?|generated|now(Tz)?|today|updatedAt(Tz)?)$/;
  const only = (record, wanted) =>
    Object.entries(record).filter(([name]) => MADE_UP.test(name) === wanted);

  test("constants are those that Prisma writes", async () => {
    const [ours, theirs] = [dataOf(await create({})), await prisma.defaults.create({ data: {} })];
    expect(ours).toEqual(await prisma.defaults.findUnique({ where: { id: ours.id } }));
    // Prisma rounds a decimal default to a double. Sluice keeps the schema's digits, as SQL does.
    expect(String(ours.longDecimal)).toBe("1.00000000000000000001");
    expect(only(ours, false)).toEqual(only({ ...theirs, longDecimal: ours.longDecimal }, false));
  });

  test("generated values have Prisma's forms, and times are the same instant", async () => {
    const before = await prisma.defaults.create({ data: {} });
    const ours = dataOf(await create({}));
    const after = await prisma.defaults.create({ data: {} });
    for (const name of ["uuid4", "uuid7", "cuid1", "cuid2", "ulid", "nanoid", "nanoid8"]) {
      expect(ours[name], name).toHaveLength(before[name].length);
    }
    expect([ours.uuid4[14], ours.uuid7[14], ours.id]).toEqual(["4", "7", before.id + 1n]);
    for (const name of ["now", "nowTz", "today", "updatedAt", "updatedAtTz"]) {
      expect(before[name] <= ours[name] && ours[name] <= after[name], name).toBe(true);
    }
  });
});

test("JSON's null and SQL's NULL stay distinct", async () => {
  const { upsert } = actionsOf("Scalars", ["json", "int"]);
  const id = ++lastId;
  const write = async (input) => {
    const { outcome } = await upsert({ input: { id, ...input } });
    const [row] = await database.query(`SELECT json::text FROM "Scalars" WHERE id = ${id}`);
    return [outcome, row.json];
  };
  expect(await write({ json: Prisma.JsonNull })).toEqual(["created", "null"]);
  expect(await write({ int: 1 })).toEqual(["updated", "null"]);
  expect(await write({ json: Prisma.JsonNull })).toEqual(["unchanged", "null"]);
  expect(await write({ json: null })).toEqual(["updated", null]);
  expect(await write({ json: Prisma.DbNull })).toEqual(["unchanged", null]);
  expect(await write({ json: "null" })).toEqual(["updated", '"null"']);
});

test("a float keeps its 17th digit, which Prisma would round away", async () => {
  const { create } = actionsOf("Scalars", ["float"]);
  const { id } = dataOf(await create({ input: { id: ++lastId, float: 0.1 + 0.2 } }));
  expect(await prisma.scalars.findUnique({ where: { id } })).toMatchObject({ float: 0.1 + 0.2 });
});

test("names that need quoting, and columns that the client cannot see, are no obstacle", async () => {
  const open = (model, actions) => awkward.resource(model, { expose: [], policy: anyone, actions });
  const resources = {
    quoted: open("Quoted", (a) => ({
      store: a.upsert({ on: ["group", "order"] }).accept("group", "order", "user"),
      bump: a.update().set(({ row }) => ({ count: row.count.plus(1) })),
    })),
    hidden: open("Hidden", (a) => ({ create: a.create().accept("name") })),
  };
  const app = awkward.createApp({ prisma, resources });
  await app.quoted.store({ input: { group: "g", order: 1, user: "$1" } });
  const bumped = dataOf(await app.quoted.bump({ group: "g", order: 1 }));
  expect(bumped).toEqual({ group: "g", order: 1, select: null, user: "$1", count: 1 });
  expect(await prisma.quoted.findMany()).toEqual([bumped]);

  expect(dataOf(await app.hidden.create({ input: { name: "a" } }))).toEqual({ id: 1, name: "a" });
  expect(await database.query(`SELECT legacy FROM "Hidden"`)).toEqual([{ legacy: "kept" }]);
});
