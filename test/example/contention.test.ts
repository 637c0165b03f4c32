import { randomUUID } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { dataOf, exampleApp, tally } from "../support/apps.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("example");
const servers = [await exampleApp(database), await exampleApp(database)];
const [{ app, prisma, statements }] = servers;

/** Starts all the calls at once, half on each server. */
const race = (count, call) =>
  Promise.all(Array.from({ length: count }, (_, index) => call(servers[index % 2].app, index)));

const newQuota = async (limit) =>
  dataOf(await app.quota.create({ input: { name: randomUUID(), limit, maxSize: 5 } })).id;

test("50 registrations of one email create one subscriber and one welcome message", async () => {
  const results = await race(50, (app) => app.subscriber.register({ input: { email: "a@b.c" } }));
  expect(tally(results)).toEqual({ created: 1, unchanged: 49 });
  expect(await prisma.welcomeMessage.count()).toBe(1);
});

test("shuffled syncs of a listing leave the newest", async () => {
  const times = Array.from({ length: 60 }, (_, index) => index + 1);
  const shuffles = fc.sample(fc.shuffledSubarray(times, { minLength: 60 }), {
    seed: 1,
    numRuns: 5,
  });
  for (const order of shuffles) {
    const id = randomUUID();
    const results = await race(60, (app, index) =>
      app.listing.sync({ input: { id, name: `v${order[index]}`, transactionTime: order[index] } }),
    );
    const { created, updated = 0, StaleListing } = tally(results);
    expect([created, updated + StaleListing]).toEqual([1, 59]);
    expect(await prisma.listing.findUnique({ where: { id } })).toMatchObject({ name: "v60" });
  }
});

test("500 consumes of a quota of 100 admit exactly 100", async () => {
  const id = await newQuota(100);
  const results = await race(500, (app) => app.quota.consume({ id, input: { size: 1 } }));
  expect(tally(results)).toEqual({ ok: 100, QuotaExceeded: 400 });
  expect(new Set(results.flatMap(({ data }) => data?.count ?? [])).size).toBe(100);
  expect(await prisma.quota.findUnique({ where: { id } })).toMatchObject({ count: 100 });
});

test("a consume is one round trip, whether it succeeds or not", async () => {
  const id = await newQuota(1);
  statements.length = 0;
  const consume = () => app.quota.consume({ id, input: { size: 1 } });
  expect(tally([await consume(), await consume()])).toEqual({ ok: 1, QuotaExceeded: 1 });
  expect(statements).toHaveLength(2);
});

test("20 copies of one keyed call consume once", async () => {
  const id = await newQuota(100);
  const results = await race(20, (app) =>
    app.quota.consume({ id, input: { size: 3 }, idempotencyKey: id }),
  );
  expect(results.map((result) => dataOf(result).count)).toEqual(Array(20).fill(3));
  expect(await prisma.quota.findUnique({ where: { id } })).toMatchObject({ count: 3 });
});

test("invoices issued together have no gap and no duplicate", async () => {
  const results = await race(40, (app) => app.invoice.issue({ input: { series: "A" } }));
  const numbers = results.map((result) => dataOf(result).number).sort((a, b) => a - b);
  expect(numbers).toEqual(Array.from({ length: 40 }, (_, index) => index + 1));
});

test("16 clients move columns both ways between two boards, and all succeed", async () => {
  const boards = await race(
    2,
    async (app) => dataOf(await app.board.create({ input: { name: "b" } })).id,
  );
  const columns = await race(6, async (app, index) => {
    return dataOf(await app.column.create({ input: { name: "c", boardId: boards[index % 2] } })).id;
  });
  const results = await race(16, async (app, client) => {
    const own = [];
    for (let move = 0; move < 10; move++) {
      const input = { boardId: boards[(client + move) % 2], position: 1 + ((client * move) % 4) };
      own.push(await app.column.move({ id: columns[(client + move * 5) % 6], input }));
    }
    return own;
  });
  expect(tally(results.flat())).toEqual({ ok: 160 });
  const misplaced = `SELECT FROM (
    SELECT position, row_number() OVER (PARTITION BY "boardId" ORDER BY position) FROM "Column"
  ) AS c WHERE position <> row_number`;
  expect(await database.query(misplaced)).toEqual([]);
});
