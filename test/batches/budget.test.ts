import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { exampleApp, tally } from "../support/apps.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("example");
const listings = (...ids) => ids.map((id) => ({ input: { id, name: "n", transactionTime: 2 } }));
const fresh = (length) => listings(...Array.from({ length }, () => randomUUID()));

/** Starts a batch of three that waits for a row, and returns the way to let it finish. */
async function stall(app) {
  const id = randomUUID();
  await app.listing.sync({ input: { id, name: "n", transactionTime: 1 } });
  const rival = await database.connect();
  await rival.query("BEGIN");
  await rival.query(`SELECT FROM "Listing" WHERE id = $1 FOR UPDATE`, [id]);
  const stalled = app.listing.sync.many([...listings(id), ...fresh(2)]);
  await database.waitUntilBlocked();
  return async () => {
    await rival.query("COMMIT");
    expect(tally(await stalled)).toEqual({ updated: 1, created: 2 });
  };
}

test("a batch that fits beside those in progress goes at once, and another waits its turn", async () => {
  const { app, prisma } = await exampleApp(database, { maxBulkItems: 4 });
  const finish = await stall(app);
  expect(tally(await app.listing.sync.many(fresh(1)))).toEqual({ created: 1 });

  const items = fresh(2);
  const waiting = app.listing.sync.many(items);
  // The stalled batch could be waiting for this transaction, which therefore must not wait for it.
  const joined = await prisma.$transaction((tx) => app.listing.sync.many(fresh(4), { tx }));
  expect(tally(joined)).toEqual({ created: 4 });
  expect(await prisma.listing.count({ where: { id: items[0].input.id } })).toBe(0);

  await finish();
  expect(tally(await waiting)).toEqual({ created: 2 });
});

test("a batch that gets no turn answers Busy, and takes nothing from later ones", async () => {
  const timeouts = { connection: 1_000, lock: 30_000 };
  const { app } = await exampleApp(database, { maxBulkItems: 4, timeouts });
  const finish = await stall(app);
  expect(tally(await app.listing.sync.many(fresh(2)))).toEqual({ Busy: 2 });
  await finish();
  expect(tally(await app.listing.sync.many(fresh(4)))).toEqual({ created: 4 });
});

test("a batch that is larger than the budget runs alone", async () => {
  const { app } = await exampleApp(database);
  const batches = await Promise.all([4001, 1].map((size) => app.listing.sync.many(fresh(size))));
  expect(batches.map(tally)).toEqual([{ created: 4001 }, { created: 1 }]);
});
