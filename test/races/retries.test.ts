import { t } from "sluice-graphql";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { clubOn, open, reset, resources } from "../rules/club.js";
import { club, connectClub, tally, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";
import { timeouts } from "./overlap.js";

const database = await createDatabase("club");
const { appOf, prisma } = clubOn(database);
const rival = await database.connect();
beforeEach(() => reset(database));
afterEach(() => rival.query("ROLLBACK"));

const prices = async () =>
  (await database.query(`SELECT price FROM "Product" ORDER BY id`)).map(({ price }) => price);

/** Runs `act` for the pen and for the ink at once; `act` gets a gate at which the two meet. */
async function meeting(act, settings = {}) {
  const gate = createGate(2);
  const counts = { runs: 0, commits: 0 };
  const meet = () => (counts.runs++, gate.pass());
  const product = club.resource("Product", {
    ...open,
    actions: (a) => ({ act: act(a, meet).afterCommit(() => counts.commits++) }),
  });
  const app = appOf({ product }, { timeouts, ...settings });
  const results = Promise.all([
    app.product.act({ id: "pen", input: { other: "ink" } }),
    app.product.act({ id: "ink", input: { other: "pen" } }),
  ]);
  await gate.reached;
  gate.open();
  return { results: tally(await results), ...counts };
}

describe("a deadlock", () => {
  const raiseBoth = (a, meet) =>
    a
      .update()
      .args({ other: t.string() })
      .set(({ row }) => ({ price: row.price.plus(1) }))
      .afterAction(async ({ tx, args }) => {
        await meet();
        await tx.product.update({ where: { id: args.other }, data: { price: { increment: 1 } } });
      });

  test("has its loser run again", async () => {
    const { results, runs, commits } = await meeting(raiseBoth);
    expect([results, runs > 2, commits]).toEqual([{ ok: 2 }, true, 2]);
    expect(await prices()).toEqual([12, 10, 12]);
  });

  test("answers Busy, and writes nothing, once there are no retries left", async () => {
    const outcome = await meeting(raiseBoth, { retries: 0 });
    expect(outcome).toEqual({ results: { ok: 1, Busy: 1 }, runs: 2, commits: 1 });
    expect(await prices()).toEqual([11, 10, 11]);
  });

  test("between a nested update and an update of its child lets both succeed", async () => {
    const app = appOf(resources, { timeouts });
    // Both queue for the team, the nested update first, while the other already has the child.
    await rival.query(`BEGIN; SELECT FROM "Team" WHERE id = 'red' FOR SHARE`);
    const members = [{ id: "ann", role: "MEMBER" }];
    const nested = app.team.update({ id: "red", input: { members } });
    await database.waitUntilBlocked(1);
    const direct = app.membership.update({ id: "ann", input: { role: "MEMBER" } });
    await database.waitUntilBlocked(2);
    await rival.query("COMMIT");
    expect(tally([await nested, await direct])).toEqual({ ok: 2 });
  });
});

describe("write skew", () => {
  /** Each lowers its own price only while the other's stands, so at most one should. */
  const undercut = (level) => (a, meet) =>
    a
      .update()
      .args({ other: t.string() })
      .isolation(level)
      .beforeAction(async ({ tx, args, set }) => {
        const other = await tx.product.findUnique({ where: { id: args.other } });
        await meet();
        if (other.price === 10) set("price", 0);
      });

  test("gets through at read committed", async () => {
    expect(await meeting(undercut("readCommitted"))).toMatchObject({ runs: 2 });
    expect(await prices()).toEqual([0, 10, 0]);
  });

  test("is caught at serializable, and the loser runs again", async () => {
    expect(await meeting(undercut("serializable"))).toMatchObject({
      results: { ok: 2 },
      commits: 2,
    });
    expect((await prices()).filter((price) => price === 0)).toHaveLength(1);
  });
});

test("a call that never stops conflicting answers Busy after its retries", async () => {
  let runs = 0;
  const product = club.resource("Product", {
    ...open,
    actions: (a) => ({
      act: a
        .generic()
        .isolation("repeatableRead")
        .run(async ({ tx }) => {
          runs++;
          await database.query(`UPDATE "Product" SET name = name WHERE id = 'pen'`);
          await tx.product.update({ where: { id: "pen" }, data: { price: 0 } });
        }),
    }),
  });
  const result = await appOf({ product }, { retries: 3 }).product.act();
  expect([verdict(result), runs, await prices()]).toEqual(["Busy", 4, [10, 10, 10]]);
});

describe("a lock that is never let go answers Busy", () => {
  const app = appOf(resources, { timeouts: { lock: 20 } });
  const booking = { input: { eventId: "gig", userId: "di" } };
  const line = { input: { orderId: "o1", productId: "pen", quantity: 1 } };
  const everything = { filter: ({ row }) => row.capacity.gt(0), maxRows: 9, input: { name: "x" } };

  test.each([
    ["in one statement", () => app.event.rename({ id: "gig", input: { name: "x" } })],
    ["for an invariant", () => app.booking.create(booking)],
    ["for a guard", () => app.booking.whileOpen(booking)],
    ["for a cascade", () => app.user.destroy({ id: "ann" })],
    ["in a batch", async () => (await app.orderLine.create.many([line]))[0]],
    ["by a filter", () => app.event.rename.where(everything)],
    [
      "in the caller's transaction",
      () => prisma.$transaction((tx) => app.booking.create(booking, { tx })),
    ],
  ])("%s", async (_, call) => {
    await rival.query(`BEGIN; SELECT FROM "Event", "Membership", "Order" FOR NO KEY UPDATE`);
    expect(verdict(await call())).toBe("Busy");
    expect([await prisma.booking.count(), await prisma.orderLine.count()]).toEqual([2, 3]);
  });
});

test("a pool with no free connection answers Busy", async () => {
  const small = connectClub(database, 1).prisma;
  await small.$queryRaw`SELECT 1`;
  const app = club.createApp({ prisma: small, resources, timeouts: { connection: 500 } });
  await app.$ready();
  const result = await small.$transaction(() => app.membership.destroy({ id: "ann" }), {
    timeout: 30_000,
  });
  expect(verdict(result)).toBe("Busy");
});
