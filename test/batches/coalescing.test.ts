import fc from "fast-check";
import { expect, test } from "vitest";
import { club, connectClub, tally, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { accountWith, actionOf, actors, contents, paramsOf } from "./accounts.js";
import { plain, productWith, reset } from "./accounts.js";

const database = await createDatabase("club");
const { prisma, statements } = connectClub(database);
const appWith = (finish?, settings?) =>
  club.createApp({
    prisma,
    resources: { account: accountWith(finish), product: productWith(finish) },
    ...settings,
  });
const coalesce = (action) => action.coalesce();
const [serial, app] = [appWith(), appWith(coalesce)];
await app.$ready();

const admin = { actor: actors[1] };
const reprice = (id, on = app) => on.product.reprice({ id, input: { by: 1 } }, admin);

test.each(Object.entries(paramsOf))(
  "concurrent calls of %s equal serial ones",
  async (path, params) => {
    const calls = fc.array(fc.tuple(params, fc.constantFrom(...actors)), {
      maxLength: 14,
      size: "max",
    });
    const property = fc.asyncProperty(calls, async (all) => {
      await reset(database);
      const expected = [];
      for (const [each, actor] of all) expected.push(await actionOf(serial, path)(each, { actor }));
      const expectedRows = await contents(database);

      await reset(database);
      const results = await Promise.all(
        all.map(([each, actor]) => actionOf(app, path)(each, { actor })),
      );
      expect(results.map(plain)).toEqual(expected.map(plain));
      expect(await contents(database)).toEqual(expectedRows);
    });
    await fc.assert(property, { seed: 8, numRuns: 25 });
  },
);

test("the first call goes at once, and all that arrive meanwhile share the next statement", async () => {
  await reset(database);
  statements.length = 0;
  const results = await Promise.all(Array.from({ length: 60 }, (_, n) => reprice("abc"[n % 3])));
  expect(tally(results)).toEqual({ ok: 60 });
  expect(statements).toHaveLength(2);
});

test("a row that is locked elsewhere does not hold up other rows", async () => {
  await reset(database);
  const rival = await database.connect();
  await rival.query(`BEGIN; UPDATE "Product" SET price = 100 WHERE id = 'a'`);
  const [b, first, c, second] = ["b", "a", "c", "a"].map((id) => reprice(id));

  expect([verdict(await b), verdict(await c), verdict(await reprice("c"))]).toEqual([
    "ok",
    "ok",
    "ok",
  ]);
  await database.waitUntilBlocked();
  await rival.query("COMMIT");
  expect([(await first).data.price, (await second).data.price]).toEqual([101, 102]);
});

test("calls for a row that stays locked answer Busy, and write nothing", async () => {
  await reset(database);
  const impatient = appWith(coalesce, { timeouts: { lock: 50 } });
  const rival = await database.connect();
  await rival.query(`BEGIN; SELECT FROM "Product" WHERE id = 'a' FOR UPDATE`);
  const results = await Promise.all(["a", "b", "a", "a"].map((id) => reprice(id, impatient)));
  await rival.query("COMMIT");
  expect(results.map(verdict)).toEqual(["Busy", "ok", "Busy", "Busy"]);
  expect(await prisma.product.findUnique({ where: { id: "a" } })).toMatchObject({ price: 3 });
});

test("a call in a transaction shares no statement, and is undone with it", async () => {
  await reset(database);
  const undone = prisma.$transaction(async (tx) => {
    await app.product.reprice({ id: "a", input: { by: 1 } }, { ...admin, tx });
    throw new Error("undo");
  });
  await expect(undone).rejects.toThrow("undo");
  expect(await prisma.product.findUnique({ where: { id: "a" } })).toMatchObject({ price: 3 });
});

test("an action that needs a transaction cannot coalesce", () => {
  expect(() => appWith((action) => action.afterAction(() => {}).coalesce())).toThrow(
    "Account.open: only an action that is one statement can coalesce",
  );
});
