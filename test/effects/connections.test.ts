import { anyone, createAdapter, t } from "sluice-graphql";
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { PrismaClient } from "../fixtures/club/generated/prisma/client.js";
import { club, createLog, dataOf, serveApp, tally, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";
import { eventually, startProxy } from "./support.js";

const database = await createDatabase("club");
let inHook, heard;

const account = club.resource("Account", {
  expose: ["id", "balance"],
  policy: anyone,
  actions: (a) => {
    const add = () =>
      a
        .update()
        .args({ by: t.int().default(1) })
        .set(({ row, args }) => ({ balance: row.balance.plus(args.by) }));
    return {
      atOnce: add(),
      shared: add().coalesce(),
      hooked: add()
        .afterAction((changeset) => inHook(changeset))
        .afterTransaction(({ result }) => heard.push(verdict(result)))
        .afterCommit(() => heard.push("afterCommit"))
        .idempotent(),
    };
  },
});

function connect(options = {}) {
  const adapter = createAdapter({ url: database.url, pooler: database.pooled, ...options });
  const prisma = new PrismaClient({ adapter });
  onTestFinished(() => prisma.$disconnect());
  return prisma;
}

async function newApp(options = {}, settings = {}) {
  const prisma = connect(options);
  const app = club.createApp({ prisma, resources: { account }, logger: createLog(), ...settings });
  await app.$ready();
  return Object.assign(app, { prisma });
}

async function behindProxy() {
  const proxy = await startProxy(database.directUrl);
  return { proxy, app: await newApp({ url: proxy.url, pooler: false }) };
}

const a = { id: "a" };
const balance = async () => Number((await database.query(`SELECT * FROM "Account"`))[0].balance);
const openTransactions = () =>
  database.query(`SELECT query FROM pg_stat_activity
    WHERE datname = current_database() AND xact_start IS NOT NULL AND pid <> pg_backend_pid()`);

beforeEach(async () => {
  inHook = () => {};
  heard = [];
  await database.query(`DELETE FROM "Account"; INSERT INTO "Account" VALUES ('a', 'a', 0)`);
});

describe("a connection that is lost", () => {
  test.each([
    ["after", "cutAfter", 1],
    ["before", "cutBefore", 0],
  ])("%s the database sees COMMIT leaves the outcome to a key", async (key, cut, written) => {
    const { proxy, app } = await behindProxy();
    const call = () => app.account.hooked({ ...a, idempotencyKey: key });
    inHook = vi.fn();
    proxy[cut]("COMMIT");
    expect([verdict(await call()), await balance()]).toEqual(["OutcomeUnknown", written]);
    expect(inHook).toHaveBeenCalledOnce();
    expect(heard).toEqual(["OutcomeUnknown"]);
    expect([dataOf(await call()).balance, await balance()]).toEqual([1, 1]);
  });

  test("during COMMIT does not tell an inner action that it was rolled back", async () => {
    const { proxy, app } = await behindProxy();
    proxy.cutAfter("COMMIT");
    const result = await app.$transaction(({ call }) => call(account).hooked(a));
    expect([verdict(result), heard, await balance()]).toEqual([
      "OutcomeUnknown",
      ["OutcomeUnknown"],
      1,
    ]);
  });

  test("during a batch's COMMIT leaves every item unknown", async () => {
    const { proxy, app } = await behindProxy();
    proxy.cutAfter("COMMIT");
    expect(tally(await app.account.atOnce.many([a, a]))).toEqual({ OutcomeUnknown: 2 });
    expect(await balance()).toBe(2);
  });

  test.each(["atOnce", "shared"])("under the one statement of %s is not retried", async (name) => {
    const { proxy, app } = await behindProxy();
    proxy.cutAfter("UPDATE");
    expect([verdict(await app.account[name](a)), await balance()]).toEqual(["OutcomeUnknown", 1]);
    expect(dataOf(await app.account[name](a)).balance).toBe(2);
  });

  test.each(["BEGIN", "UPDATE"])("at a transaction's %s has written nothing", async (text) => {
    const { proxy, app } = await behindProxy();
    proxy.cutAfter(text);
    expect([verdict(await app.account.hooked(a)), await balance()]).toEqual(["Busy", 0]);
    expect(dataOf(await app.account.hooked(a)).balance).toBe(1);
  });

  test.each([
    ["does nothing more", () => {}],
    ["runs a query", ({ tx }) => tx.account.count()],
    ["hides the error", ({ tx }) => tx.account.count().catch(() => {})],
    ["calls an action", ({ call }) => call(account).atOnce(a)],
  ])("under a hook that %s has written nothing", async (_, then) => {
    const app = await newApp({ url: database.directUrl, pooler: false });
    inHook = async (changeset) => {
      const [{ pid }] = await changeset.tx.$queryRaw`SELECT pg_backend_pid() AS pid`;
      await database.query("SELECT pg_terminate_backend($1, 20000)", [pid]);
      await then(changeset);
    };
    expect([verdict(await app.account.hooked(a)), await balance()]).toEqual(["Busy", 0]);
    expect(dataOf(await app.account.atOnce(a)).balance).toBe(1);
  });

  test("and cannot be made again is Busy, as nothing was sent", async () => {
    const { proxy, app } = await behindProxy();
    proxy.cutAfter("UPDATE");
    await app.account.atOnce(a);
    proxy.close();
    await eventually(async () => expect(verdict(await app.account.atOnce(a))).toBe("Busy"));
    expect(verdict(await app.account.hooked(a))).toBe("Busy");
    await expect(app.account.$get(a)).rejects.toMatchObject({ name: "Busy" });
  });
});

describe("with the pool exhausted", () => {
  test.each([
    ["the adapter", { connectionTimeout: 1_500 }, {}],
    ["the app", {}, { timeouts: { connection: 1_500 } }],
  ])("a transaction is Busy by the timeout of %s, and leaks nothing", async (_, pool, settings) => {
    const app = await newApp({ poolSize: 1, ...pool }, settings);
    const gate = createGate();
    inHook = gate.pass;
    const holding = app.account.hooked(a);
    await gate.reached;
    expect(verdict(await app.account.hooked(a))).toBe("Busy");
    gate.open();
    await holding;
    expect(dataOf(await app.account.atOnce(a)).balance).toBe(2);
    await eventually(async () => expect(await openTransactions()).toEqual([]));
  });

  test("one statement, a shared one and a read are Busy", async () => {
    const app = await newApp({ poolSize: 1, connectionTimeout: 1_500 });
    const gate = createGate();
    inHook = gate.pass;
    const holding = app.account.hooked(a);
    await gate.reached;
    const read = app.account.$get(a).catch((error) => ({ error }));
    const results = await Promise.all([app.account.atOnce(a), app.account.shared(a), read]);
    gate.open();
    await holding;
    expect([tally(results), await balance()]).toEqual([{ Busy: 3 }, 1]);
  });
});

test("a hook that outlasts the transaction's timeout loses its locks, and is Busy", async () => {
  const app = await newApp({}, { timeouts: { transaction: 2_000 } });
  inHook = () => database.query(`SELECT FROM "Account" FOR UPDATE`);
  expect([verdict(await app.account.hooked(a)), await balance()]).toEqual(["Busy", 0]);
});

test("a client that disconnects in mid-transaction leaves no connection or lock", async () => {
  const app = await newApp({ poolSize: 1 });
  const { url, ask } = await serveApp(app);
  const gate = createGate();
  inHook = gate.pass;
  const leaving = new AbortController();
  const request = fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({
      query: `mutation { hookedAccount(id: "a", input: {}) { __typename } }`,
    }),
    signal: leaving.signal,
  });
  await gate.reached;
  leaving.abort();
  await expect(request).rejects.toThrow();
  gate.open();
  expect(await ask(`{ account(id: "a") { balance } }`)).toEqual({ balance: 1 });
  expect(await openTransactions()).toEqual([]);
});

describe("a migration under prepared statements", () => {
  test.each([
    ["balance", "int8", "int4"],
    ["balance", "int2", "int4"],
    ["name", "varchar(80)", "text"],
  ])("that makes %s %s fails no call", async (column, type, original) => {
    const app = await newApp({ poolSize: 3 });
    inHook = ({ tx }) => tx.account.findMany({ where: { balance: { gt: 0 } } });
    const calls = () =>
      Promise.all(
        ["atOnce", "shared", "hooked", "hooked", "hooked"].map((name) => app.account[name](a)),
      );
    const alter = (to) => database.query(`ALTER TABLE "Account" ALTER ${column} TYPE ${to}`);
    onTestFinished(() => alter(original));
    await calls();
    await calls();
    await alter(type);
    expect(tally(await calls())).toEqual({ ok: 5 });
    expect(await app.account.$get(a)).toMatchObject({ balance: 15 });
  });

  test("fails at most the first of your own Prisma calls", async () => {
    const prisma = connect({ poolSize: 3 });
    const reads = () => Promise.all([1, 2, 3].map(() => prisma.account.findMany()));
    await reads();
    await database.query(`ALTER TABLE "Account" ALTER name TYPE varchar(90)`);
    await prisma.account.findMany().catch(() => {});
    expect(await reads()).toHaveLength(3);
  });
});

describe("createAdapter", () => {
  const direct = (options = {}) =>
    connect({ url: database.directUrl, pooler: undefined, poolSize: 1, ...options });
  const one = async (prisma, sql) => Object.values((await prisma.$queryRawUnsafe(sql))[0])[0];
  const prepared = (prisma) => one(prisma, "SELECT count(*)::int FROM pg_prepared_statements");

  test("has sessions in UTC, whatever the URL asks for", async () => {
    const prisma = direct({ url: `${database.directUrl}?options=-c%20TimeZone%3DAsia/Tokyo` });
    expect(await one(prisma, "SHOW timezone")).toBe("UTC");
  });

  test("prepares a bounded number of statements, and none behind a pooler", async () => {
    const prisma = direct();
    for (let at = 0; at < 520; at++) expect(await one(prisma, `SELECT ${at}`)).toBe(at);
    expect(await prepared(prisma)).toBe(500);
    expect(await prepared(direct({ pooler: true }))).toBe(0);
    expect(await prepared(direct({ url: `${database.directUrl}?pgbouncer=true` }))).toBe(0);
  });

  test("keeps its connection after an ordinary error, and connects again after $disconnect", async () => {
    const prisma = direct();
    const pid = () => one(prisma, "SELECT pg_backend_pid()");
    const first = await pid();
    await expect(one(prisma, "SELECT 1 / 0")).rejects.toThrow();
    expect(await pid()).toBe(first);
    await prisma.$disconnect();
    expect(await pid()).not.toBe(first);
  });

  test("honours the URL's schema, for Prisma and for actions", async () => {
    await database.query(`CREATE SCHEMA other;
      CREATE TABLE other."Account" (LIKE "Account" INCLUDING ALL);
      INSERT INTO other."Account" VALUES ('a', 'a', 100)`);
    const app = await newApp({ url: `${database.directUrl}?schema=other`, pooler: false });
    expect(dataOf(await app.account.atOnce(a)).balance).toBe(101);
    expect([await app.prisma.account.findFirst(), await balance()]).toMatchObject([
      { balance: 101 },
      0,
    ]);
  });

  test("behind a pooler, refuses a schema that actions would not find", async () => {
    const inSchema = (name) =>
      newApp({ url: `${database.directUrl}?schema=${name}`, pooler: true });
    await expect(inSchema("other")).rejects.toThrow(/search_path/);
    expect(dataOf(await (await inSchema("public")).account.atOnce(a)).balance).toBe(1);
  });

  test("does not call a wrong password Busy", async () => {
    const url = Object.assign(new URL(database.directUrl), { password: "wrong" }).href;
    await expect(newApp({ url })).rejects.toThrow(/password|credentials/i);
  });

  test.each([
    [{ url: "" }, /DATABASE_URL/],
    [{ poolSize: 0 }, /poolSize/],
    [{ poolSize: Number("ten") }, /poolSize/],
    [{ connectionTimeout: 0 }, /connectionTimeout/],
  ])("refuses %j", (options, message) => {
    expect(() => createAdapter({ url: database.url, ...options })).toThrow(message);
  });
});
