import fc from "fast-check";
import { invalid } from "sluice-graphql";
import { beforeEach, describe, expect, test } from "vitest";
import { club, dataOf, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { clubOn, open, reset, resources } from "./club.js";

const database = await createDatabase("club");
const { appOf, prisma, sentBy } = clubOn(database);
const options = { ...open, ordered: { position: "position", scope: ["orgId", "lane"] } };
const card = club.resource("Card", {
  ...options,
  actions: (a) => {
    const store = a.upsert({ on: "id" }).accept("id", "lane", "position").set({ orgId: "acme" });
    return {
      create: a.create().accept("id", "lane", "position", "assigneeId").set({ orgId: "acme" }),
      move: a.update().accept("lane", "position"),
      store,
      storeIfNamed: store.onlyIf(({ row }) => row.title.ne("")),
      rename: a.update().accept("title"),
      finish: a.update().set({ lane: "done" }),
      finishInCode: a.update().beforeAction(({ set }) => set("lane", "done")),
      moveIfNamed: a
        .update()
        .accept("position")
        .ensure(({ row }) => row.title.ne(""), invalid("position", "is fixed")),
      destroy: a.destroy(),
    };
  },
});
const app = appOf({ card, user: resources.user });
await app.$ready();

const fill = (count) =>
  database.query(`DELETE FROM "Card"; INSERT INTO "Card" (id, "orgId", lane, position, "updatedAt")
    SELECT 'c' || n, 'acme', 'todo', n, '2020-01-01' FROM generate_series(1, ${count}) AS n`);
beforeEach(() => reset(database).then(() => fill(3)));

/** Each lane's ids, at the index that their position gives, so that a gap shows. */
async function lanes() {
  const found = { todo: [], done: [] };
  for (const { id, lane, position } of await prisma.card.findMany()) found[lane][position - 1] = id;
  return found;
}
const untouched = { todo: ["c1", "c2", "c3"], done: [] };

test("random calls leave the lists as they would leave arrays", async () => {
  const step = fc.record({
    action: fc.constantFrom("create", "move", "move", "store", "destroy"),
    id: fc.constantFrom("c1", "c2", "c3", "c4", "c5", "c6"),
    lane: fc.constantFrom("todo", "done"),
    position: fc.option(fc.integer({ min: 1, max: 6 }), { nil: undefined, freq: 3 }),
  });
  const model = structuredClone(untouched);
  for (const each of fc.sample(step, { seed: 1, numRuns: 200, unbiased: true })) {
    const { action, id, lane, position } = each;
    const from = Object.values(model).find((ids) => ids.includes(id));
    const params = { move: { id, input: { lane, position } }, destroy: { id } }[action];
    const result = await app.card[action](params ?? { input: { id, lane, position } });

    expect(result.ok).toBe(action === "store" || (action === "create") !== Boolean(from));
    if (result.ok) {
      const was = from?.indexOf(id);
      from?.splice(was, 1);
      const at = position ? position - 1 : from === model[lane] ? was : Infinity;
      if (action !== "destroy") {
        model[lane].splice(at, 0, id);
        expect(result.data.position).toBe(model[lane].indexOf(id) + 1);
      }
    }
    expect(await lanes(), JSON.stringify(each)).toEqual(model);
  }
});

test.each([
  ["an insert", () => app.card.create({ input: { lane: "todo", position: 1 } })],
  ["a move", () => app.card.move({ id: "c1", input: { position: 9999 } })],
  ["a move to another list", () => app.card.move({ id: "c1", input: { lane: "done" } })],
  ["a destroy", () => app.card.destroy({ id: "c1" })],
])("%s takes as many statements among 500 rows as among 3", async (_, call) => {
  const few = await sentBy(async () => dataOf(await call()));
  await fill(500);
  expect(await sentBy(async () => dataOf(await call()))).toHaveLength(few.length);
});

test("an action that moves nothing is one statement", async () => {
  expect(await sentBy(() => app.card.rename({ id: "c1", input: { title: "x" } }))).toHaveLength(1);
});

test.each([0, -1])("the position %s is invalid", async (position) => {
  const { error } = await app.card.move({ id: "c1", input: { position } });
  expect(error.issues).toMatchObject([{ path: ["input", "position"] }]);
});

test("a null position is one that is not given", async () => {
  expect(dataOf(await app.card.move({ id: "c2", input: { position: null } })).position).toBe(2);
  const created = await app.card.create({ input: { lane: "todo", position: null } });
  expect(dataOf(created).position).toBe(4);
});

test("the greatest integer means last", async () => {
  const result = await app.card.move({ id: "c1", input: { position: 2 ** 31 - 1 } });
  expect(dataOf(result).position).toBe(3);
});

test.each(["finish", "finishInCode"])("%s, which sets the scope itself, appends", async (name) => {
  await app.card[name]({ id: "c2" });
  await app.card[name]({ id: "c1" });
  await app.card[name]({ id: "c2" });
  expect(await lanes()).toEqual({ todo: ["c3"], done: ["c2", "c1"] });
});

test("a write that is refused or passed over shifts nothing", async () => {
  const results = [
    await app.card.moveIfNamed({ id: "c3", input: { position: 1 } }),
    await app.card.storeIfNamed({ input: { id: "c3", lane: "todo", position: 1 } }),
    await app.card.storeIfNamed({ input: { id: "c1", lane: "done" } }),
    await app.card.create({ input: { lane: "todo", position: 1, assigneeId: "nobody" } }),
  ];
  expect(results.map(verdict)).toEqual([
    "InvalidInput",
    "unchanged",
    "unchanged",
    "InvalidReference",
  ]);
  expect(await lanes()).toEqual(untouched);
});

test("only the rows that move are written", async () => {
  await app.card.move({ id: "c1", input: { position: 2 } });
  const old = await prisma.card.findMany({ where: { updatedAt: { lt: new Date("2021-01-01") } } });
  expect(old.map(({ id }) => id)).toEqual(["c3"]);
});

test("gaps that another program has left close at the next shift", async () => {
  await database.query(`UPDATE "Card" SET position = position * 10`);
  await app.card.create({ input: { id: "new", lane: "todo" } });
  expect((await lanes()).todo).toEqual(["c1", "c2", "c3", "new"]);
});

test("a cascade closes up each list that it takes rows from", async () => {
  for (const [id, lane, assigneeId] of [
    ["x", "todo"],
    ["y", "done"],
    ["z", "done", "ann"],
    ["w", "done"],
  ]) {
    await app.card.create({ input: { id, lane, position: 1, assigneeId: assigneeId ?? "bob" } });
  }
  dataOf(await app.user.destroy({ id: "bob" }));
  expect(await lanes()).toEqual({ ...untouched, done: ["z"] });
});

test("batches and filters keep the order", async () => {
  await app.card.create.many(
    ["x", "y"].map((id) => ({ input: { id, lane: "todo", position: 2 } })),
  );
  expect((await lanes()).todo).toEqual(["c1", "y", "x", "c2", "c3"]);
  await app.card.destroy.where({ filter: ({ row }) => row.id.in(["c1", "c2"]), maxRows: 9 });
  expect((await lanes()).todo).toEqual(["y", "x", "c3"]);
});

test("a list reads in its order", async () => {
  await app.card.move({ id: "c3", input: { position: 1 } });
  expect((await app.card.$list()).nodes.map(({ id }) => id)).toEqual(["c3", "c1", "c2"]);
});

test("rows whose scope is NULL are one list", async () => {
  const event = club.resource("Event", {
    ...open,
    ordered: { position: "capacity", scope: ["venueId"] },
    actions: (a) => ({ move: a.update().accept("capacity", "venueId") }),
  });
  await appOf({ event }).event.move({ id: "gig", input: { venueId: null } });
  expect(await database.query(`SELECT id, capacity FROM "Event" ORDER BY id`)).toEqual([
    { id: "gig", capacity: 2 },
    { id: "quiz", capacity: 1 },
    { id: "talk", capacity: 1 },
  ]);
});

describe("is refused at start-up", () => {
  test("an expression that sets the position", () => {
    const actions = (a) => ({ top: a.update().set({ position: 1 }) });
    expect(() => club.resource("Card", { ...options, actions })).toThrow(/a place in a list/);
  });

  test("a destroy that would merge lists", () => {
    const ordered = { position: "capacity", scope: ["venueId"] };
    const event = club.resource("Event", { ...open, ordered });
    expect(() => appOf({ event, venue: resources.venue })).toThrow(/would merge ordered lists/);
  });
});
