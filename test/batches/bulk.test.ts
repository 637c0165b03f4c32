import { randomUUID } from "node:crypto";
import fc from "fast-check";
import { anyone, RolledBack, TooManyRows } from "sluice-graphql";
import { describe, expect, test } from "vitest";
import { awkward, club, connectAwkward, connectClub, dataOf } from "../support/apps.js";
import { exampleApp, tally, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";
import { accountWith, actionOf, actors, contents, paramsOf } from "./accounts.js";
import { plain, productWith, reset } from "./accounts.js";

const database = await createDatabase("club");
const { prisma } = connectClub(database);
const appWith = (finish?) =>
  club.createApp({
    prisma,
    resources: { account: accountWith(finish), product: productWith(finish) },
  });

const example = await exampleApp(await createDatabase("example"));
const odd = await createDatabase("awkward");
const oddClient = connectAwkward(odd).prisma;

describe.each([
  ["set-based", appWith()],
  ["with a hook", appWith((action) => action.afterAction(() => {}))],
])("%s, a batch equals its items one by one", (_, app) => {
  test.each(Object.entries(paramsOf))("%s", async (path, params) => {
    const action = actionOf(app, path);
    const batches = fc.array(params, { maxLength: 10, size: "max" });
    const property = fc.asyncProperty(
      batches,
      fc.boolean(),
      fc.constantFrom(...actors),
      async (items, atomic, actor) => {
        await reset(database);
        const untouched = await contents(database);
        const singly = [];
        for (const item of items) singly.push(await action(item, { actor }));
        const expected = await contents(database);

        await reset(database);
        const results = await action.many(items, { actor, atomic });
        const undone = atomic && singly.some(({ ok }) => !ok);
        const rolledBack = { ok: false, error: new RolledBack() };
        expect(results.map(plain)).toEqual(
          singly.map((r) => plain(undone && r.ok ? rolledBack : r)),
        );
        expect(await contents(database)).toEqual(undone ? untouched : expected);
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 25 });
  });
});

const listings = (ids, transactionTime) =>
  ids.map((id) => ({ input: { id, name: "n", transactionTime } }));
const newIds = (length) => Array.from({ length }, () => randomUUID());

test("1,000 upserts, half of them new, take a handful of statements", async () => {
  const { app, statements } = example;
  const ids = newIds(1000);
  await app.listing.sync.many(listings(ids.slice(500), 1));
  statements.length = 0;
  const results = await app.listing.sync.many(listings(ids, 2));
  expect(tally(results)).toEqual({ created: 500, updated: 500 });
  expect(results.map(({ data }) => data.id)).toEqual(ids);
  expect(statements.length).toBeLessThanOrEqual(6);
});

test("1,000 consumes of one quota take as few", async () => {
  const { app, statements } = example;
  const { id } = dataOf(await app.quota.create({ input: { name: "q", limit: 600, maxSize: 1 } }));
  statements.length = 0;
  const results = await app.quota.consume.many(Array(1000).fill({ id, input: { size: 1 } }), {
    atomic: false,
  });
  expect(tally(results)).toEqual({ ok: 600, QuotaExceeded: 400 });
  expect(statements.length).toBeLessThanOrEqual(6);
});

test("a list over the limit is refused before any statement", async () => {
  const { app, statements } = example;
  statements.length = 0;
  await expect(app.listing.sync.many(listings(newIds(10_001), 1))).rejects.toThrow(TooManyRows);
  expect(statements).toEqual([]);
});

describe("batches with keys in opposite orders", () => {
  test("both succeed when they are set-based", async () => {
    const ids = newIds(300);
    for (const time of [1, 2, 3]) {
      const batches = [ids, ids.toReversed()].map((each) =>
        example.app.listing.sync.many(listings(each, time), { atomic: false }),
      );
      const outcome = time === 1 ? "created" : "updated";
      expect(tally((await Promise.all(batches)).flat())).toEqual({
        [outcome]: 300,
        StaleListing: 300,
      });
    }
  });

  test("both succeed after each has inserted the key that the other needs next", async () => {
    await reset(database);
    const gate = createGate(2);
    const app = appWith((action) => action.afterAction(() => gate.pass()));
    const items = ["x", "y"].map((id) => ({ input: { id, name: id } }));
    const batches = [items, items.toReversed()].map((each) => app.account.store.many(each));
    await gate.reached;
    gate.open();
    expect(tally((await Promise.all(batches)).flat())).toEqual({ created: 2, unchanged: 2 });
  });
});

describe("what the database adds", () => {
  const app = awkward.createApp({
    prisma: oddClient,
    resources: {
      book: awkward.resource("Book", {
        expose: ["id"],
        policy: anyone,
        actions: (a) => ({
          add: a.create().accept("shelfId", "slot"),
          addSlowly: a
            .create()
            .accept("shelfId", "slot")
            .afterAction(() => {}),
        }),
      }),
      folder: awkward.resource("Folder", {
        expose: ["id"],
        policy: anyone,
        actions: (a) => ({ add: a.create().accept("id", "name", "parentId") }),
      }),
      handle: awkward.resource("Handle", {
        expose: ["id"],
        policy: anyone,
        actions: (a) => ({ put: a.upsert({ on: "name" }).accept("name", "value") }),
      }),
      watched: awkward.resource("Watched", {
        expose: ["id"],
        policy: anyone,
        actions: (a) => ({ bump: a.update().set(({ row }) => ({ value: row.value.plus(1) })) }),
      }),
    },
  });

  test.each(["add", "addSlowly"])(
    "a deferred constraint fails only its own item: %s",
    async (name) => {
      const { id: shelfId } = await oddClient.shelf.create({ data: {} });
      const items = [
        [shelfId, 1],
        [0, 1],
        [shelfId, 1],
        [shelfId, 2],
      ].map(([shelfId, slot]) => ({ input: { shelfId, slot } }));
      const results = await app.book[name].many(items, { atomic: false });
      expect(results.map(verdict)).toEqual(["ok", "InvalidReference", "AlreadyExists", "ok"]);
    },
  );

  test("an item cannot refer to a later one", async () => {
    const items = [{ id: 1, parentId: 2 }, { id: 2 }, { id: 3, parentId: 2 }];
    const results = await app.folder.add.many(
      items.map((item) => ({ input: { name: "f", ...item } })),
      { atomic: false },
    );
    expect(results.map(verdict)).toEqual(["InvalidReference", "ok", "ok"]);
  });

  test("keys that only the database takes for equal keep their order", async () => {
    const items = ["ann", "ANN", "bob", "Ann"].map((name, value) => ({ input: { name, value } }));
    const results = await app.handle.put.many(items);
    expect(results.map((r) => `${verdict(r)} ${r.data.value}`)).toEqual([
      "created 0",
      "updated 1",
      "created 2",
      "updated 3",
    ]);
  });

  test("a trigger sees every update of a repeated key", async () => {
    const { id } = await oddClient.watched.create({ data: { key: "k" } });
    const results = await app.watched.bump.many([{ id }, { id }, { id }]);
    expect(results.map(({ data }) => data.value)).toEqual([1, 2, 3]);
    expect(await oddClient.watchedLog.count()).toBe(3);
  });
});

describe("by filter", () => {
  const app = appWith();
  const funded = ({ row }) => row.balance.gt(0);

  test("changes every row that matches", async () => {
    await reset(database);
    const result = await app.account.adjust.where({
      filter: funded,
      maxRows: 2,
      input: { by: -3 },
    });
    expect(dataOf(result).map(({ id, balance }) => [id, balance])).toEqual([
      ["a", 0],
      ["c", 2],
    ]);
    expect(dataOf(await app.account.close.where({ filter: funded, maxRows: 2 }))).toHaveLength(1);
    expect(await prisma.account.count()).toBe(2);
  });

  test.each([
    ["TooManyRows", { maxRows: 1, input: { by: 1 } }],
    ["ConstraintViolation", { maxRows: 2, input: { by: -4 } }],
    ["InvalidInput", { maxRows: undefined, input: { by: 1 } }],
    ["InvalidInput", { maxRows: 2, input: { by: "x" }, filter: ({ row }) => row.balance.gt(99) }],
  ])("changes none on %s", async (expected, params) => {
    await reset(database);
    const before = await contents(database);
    expect(verdict(await app.account.adjust.where({ filter: funded, ...params }))).toBe(expected);
    expect(await contents(database)).toEqual(before);
  });

  test("passes over rows that the caller may not read, and fails on one they may not change", async () => {
    await reset(database);
    const all = { filter: ({ row }) => row.price.gte(0), maxRows: 9, input: { by: 1 } };
    expect(dataOf(await app.product.reprice.where(all, { actor: actors[0] }))).toHaveLength(2);
    expect(verdict(await app.product.reprice.where(all, { actor: actors[2] }))).toBe("Forbidden");
  });
});
