import { randomUUID } from "node:crypto";
import { anyone, t } from "sluice-graphql";
import { beforeEach, expect, test } from "vitest";
import { runtimeOf } from "../../src/pipeline/app.js";
import { club, connectClub, dataOf, serveApp, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("club");
const { prisma } = connectClub(database);
const heard = [];
let pause = () => {};

const receipt = t.object("Receipt", {
  total: t.bigInt(),
  at: t.dateTime(),
  notes: t.list(t.string()),
});

const account = club.resource("Account", {
  expose: ["id"],
  policy: anyone,
  actions: (a) => ({
    adjust: a
      .update()
      .args({ by: t.int(), note: t.json().optional() })
      .set(({ row, args }) => ({ balance: row.balance.plus(args.by) }))
      .validate(() => heard.push("validate"))
      .afterAction(() => pause())
      .afterCommit(() => heard.push("afterCommit"))
      .idempotent(),
    put: a.upsert({ on: "name" }).accept("name", "balance").idempotent().bulk(),
    bill: a
      .generic()
      .returns(receipt)
      .run(() => ({ total: 2n ** 62n, at: new Date(), notes: [randomUUID()] }))
      .idempotent(),
    plain: a.update(),
  }),
});
const card = club.resource("Card", {
  expose: ["id"],
  policy: anyone,
  tenant: { field: "orgId", from: "org" },
});

const newApp = () => club.createApp({ prisma, resources: { account, card } });
const app = newApp();
const adjust = (idempotencyKey, input, actor?) =>
  app.account.adjust({ id: "a", input, idempotencyKey }, { actor });
const balance = async () => (await prisma.account.findUnique({ where: { id: "a" } })).balance;
const ownTables = () =>
  database.query("SELECT tablename FROM pg_tables WHERE schemaname = 'sluice' ORDER BY 1");

beforeEach(async () => {
  heard.length = 0;
  pause = () => {};
  await database.query(
    `DELETE FROM "Account"; INSERT INTO "Account" (id, name, balance) VALUES ('a', 'a', 0)`,
  );
});

test("only an app that needs the tables makes them, and several may start at once", async () => {
  await club.createApp({ prisma, resources: { card } }).$ready();
  expect(await ownTables()).toEqual([]);
  await Promise.all([app, newApp(), newApp(), newApp()].map((each) => each.$ready()));
  expect(await ownTables()).toEqual([
    { tablename: "idempotency_keys" },
    { tablename: "migrations" },
  ]);
});

test("a repeat gets the first success, and nothing runs again", async () => {
  const first = await adjust("repeat", { by: 1, note: { a: 1, b: 2 } });
  await adjust(undefined, { by: 10 });
  heard.length = 0;
  expect(await adjust("repeat", { note: { b: 2, a: 1 }, by: 1 })).toEqual(first);
  expect([heard, await balance()]).toEqual([[], 11]);
});

test("a repeat keeps an upsert's outcome and a generic action's types", async () => {
  const put = () => app.account.put({ input: { name: "new" }, idempotencyKey: "k" });
  expect([verdict(await put()), verdict(await put())]).toEqual(["created", "created"]);
  const first = await app.account.bill({ idempotencyKey: "k" });
  expect(await app.account.bill({ idempotencyKey: "k" })).toEqual(first);
});

test("other input under the same key is refused", async () => {
  await adjust("reused", { by: 1 });
  for (const input of [{ by: 2 }, { by: 1, note: null }]) {
    expect(verdict(await adjust("reused", input))).toBe("IdempotencyKeyReused");
  }
  expect(await balance()).toBe(1);
});

test("a failure is not stored", async () => {
  expect(verdict(await adjust("failed", { by: -1 }))).toBe("ConstraintViolation");
  expect(dataOf(await adjust("failed", { by: 2 })).balance).toBe(2);
});

test("a key belongs to one actor in one tenant, whatever their role becomes", async () => {
  const ann = { id: "ann", org: "north" };
  for (const actor of [
    ann,
    { ...ann, admin: true },
    { ...ann, org: "south" },
    { ...ann, id: "bob" },
    null,
  ]) {
    await adjust("scoped", { by: 1 }, actor);
  }
  expect(await balance()).toBe(4);
});

test("a repeat that arrives before the first has committed waits for it", async () => {
  const gate = createGate();
  pause = gate.pass;
  const first = adjust("racing", { by: 1 });
  await gate.reached;
  const second = adjust("racing", { by: 1 });
  await database.waitUntilBlocked();
  gate.open();
  expect(await second).toEqual(await first);
  expect([await balance(), heard.filter((line) => line === "afterCommit")]).toEqual([
    1,
    ["afterCommit"],
  ]);
});

test("an expired key can be used again, and is swept away", async () => {
  await adjust("old", { by: 1 });
  await database.query("UPDATE sluice.idempotency_keys SET expires_at = now()");
  expect(dataOf(await adjust("old", { by: 2 })).balance).toBe(3);
  await runtimeOf(app).sweep();
  expect(await database.query("SELECT FROM sluice.idempotency_keys")).toHaveLength(1);
});

test.each([
  ["too_long", () => adjust("k".repeat(256), { by: 1 })],
  ["required", () => adjust("", { by: 1 })],
  ["unknown", () => app.account.plain({ id: "a", idempotencyKey: "k" })],
])("a key that cannot be used is an issue: %s", async (code, call) => {
  expect((await call()).error.issues).toMatchObject([{ path: ["idempotencyKey"], code }]);
});

test("a key that the first release stored is still answered", async () => {
  await database.query(
    `INSERT INTO sluice.idempotency_keys VALUES (
      sha256('["Account.adjust",{"actor":{"id":"ann","org":"north"}},"stored"]'),
      sha256('[{"id":"a"},{},{"by":7},{},[]]'),
      '{"data":{"id":"a","name":"then","balance":"70"}}',
      now() + interval '1 hour')`,
  );
  const result = await adjust("stored", { by: 7 }, { id: "ann", org: "north" });
  expect([result, await balance()]).toEqual([
    { ok: true, data: { id: "a", name: "then", balance: 70 } },
    0,
  ]);
});

test("each item of a bulk mutation takes a key of its own", async () => {
  const { ask } = await serveApp(app);
  const put = (...inputs) =>
    ask(
      `mutation ($inputs: [PutAccountsInput!]!) { putAccounts(inputs: $inputs, atomic: false) {
        __typename ... on PutAccountSuccess { outcome } ... on InvalidInput { issues { path } }
      } }`,
      { inputs },
    );
  const created = { __typename: "PutAccountSuccess", outcome: "CREATED" };
  const first = { name: "first", balance: 1, idempotencyKey: "item" };
  expect(await put(first)).toEqual([created]);
  expect(
    await put(
      first,
      { ...first, balance: 2 },
      { ...first, idempotencyKey: "" },
      { name: "second" },
    ),
  ).toEqual([
    created,
    { __typename: "IdempotencyKeyReused" },
    { __typename: "InvalidInput", issues: [{ path: ["inputs", "2", "idempotencyKey"] }] },
    created,
  ]);
});
