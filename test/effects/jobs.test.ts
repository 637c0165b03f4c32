import { PrismaPg } from "@prisma/adapter-pg";
import { anyone, NotFound, t } from "sluice-graphql";
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { runtimeOf } from "../../src/pipeline/app.js";
import { PrismaClient } from "../fixtures/club/generated/prisma/client.js";
import { club, connectClub, createLog, serveApp, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";
import { eventually, startProxy } from "./support.js";

const database = await createDatabase("club");
const { prisma, statements } = connectClub(database);
let runs, whenRun, afterEnqueue;

const run = (context) => {
  runs.push(context);
  return whenRun(context);
};
const greet = club.job("greet", { payload: { name: t.string() }, maxAttempts: 2, run });
const report = club.job("report", {
  payload: {
    total: t.bigInt(),
    price: t.decimal(),
    at: t.dateTime(),
    tags: t.list(t.string()),
    owner: t.object("Owner", { id: t.int(), raw: t.bytes() }),
    extra: t.json(),
    note: t.string().optional(),
    copies: t.int().default(1),
  },
  run,
});

const account = club.resource("Account", {
  expose: ["id"],
  policy: { read: anyone, create: anyone },
  actions: (a) => ({
    open: a
      .create()
      .accept("name")
      .errors(NotFound)
      .dryRun()
      .afterAction((changeset) => {
        changeset.enqueue(greet, { name: changeset.record.name });
        return afterEnqueue(changeset);
      }),
    credit: a.update().accept("balance"),
  }),
});

function newApp(settings = {}) {
  const logger = createLog();
  const options = { prisma, resources: { account }, jobs: [greet, report], logger, ...settings };
  return Object.assign(club.createApp(options), { log: logger.lines });
}
const app = newApp();
const open = (name, options?) => app.account.open({ input: { name } }, options);

async function work(options = {}, on = app) {
  const worker = await on.$startWorker(options);
  onTestFinished(worker.stop);
  return worker;
}

const queue = () => database.query("SELECT * FROM graphile_worker._private_jobs ORDER BY id");
const queued = async () => (await queue()).map(({ payload }) => payload.name);
const drained = () => eventually(async () => expect(await queue()).toEqual([]));
const names = () => runs.map(({ payload }) => payload.name);

beforeEach(async () => {
  runs = [];
  whenRun = afterEnqueue = () => {};
  await database.query(`DELETE FROM "Account"; DO $$ BEGIN
    DELETE FROM graphile_worker._private_jobs; DELETE FROM sluice.workers;
    EXCEPTION WHEN undefined_table OR invalid_schema_name THEN END $$`);
});

test("only an app with jobs makes their tables, and several may start at once", async () => {
  const schemas = () =>
    database.query(`SELECT DISTINCT schemaname AS name FROM pg_tables
      WHERE schemaname IN ('sluice', 'graphile_worker') ORDER BY 1`);
  await newApp({ jobs: [] }).$ready();
  expect(await schemas()).toEqual([]);
  await Promise.all([app, newApp(), newApp(), newApp()].map((each) => each.$ready()));
  expect(await schemas()).toEqual([{ name: "graphile_worker" }, { name: "sluice" }]);
  expect(await database.query("SELECT to_regclass('sluice.idempotency_keys') AS keys")).toEqual([
    { keys: null },
  ]);
});

describe("enqueueing", () => {
  test("a job exists from the commit on", async () => {
    const gate = createGate();
    afterEnqueue = gate.pass;
    const opening = open("ann");
    await gate.reached;
    expect(await queued()).toEqual([]);
    gate.open();
    expect([verdict(await opening), await queued()]).toEqual(["ok", ["ann"]]);
  });

  test("a failure, a dry run and a caller's rollback leave none", async () => {
    expect(verdict(await open("dry", { dryRun: true }))).toBe("ok");
    const undone = prisma.$transaction(async (tx) => {
      expect(verdict(await open("undone", { tx }))).toBe("ok");
      throw new Error("Changed my mind");
    });
    await expect(undone).rejects.toThrow("Changed my mind");
    afterEnqueue = () => new NotFound();
    expect(verdict(await open("failed"))).toBe("NotFound");
    expect(await queued()).toEqual([]);
  });

  test("a transaction that is run again leaves one", async () => {
    let tries = 0;
    afterEnqueue = ({ tx }) =>
      ++tries < 3 && tx.$executeRaw`DO $$ BEGIN RAISE serialization_failure; END $$`;
    expect([verdict(await open("ann")), tries, await queued()]).toEqual(["ok", 3, ["ann"]]);
  });

  test("an inner action that fails takes its own job with it, and no other", async () => {
    const gate = createGate();
    afterEnqueue = ({ record }) => record.name === "bad" && gate.pass().then(() => new NotFound());
    await app.$transaction(async ({ call, enqueue }) => {
      const failing = call(account).open({ input: { name: "bad" } });
      await gate.reached;
      enqueue(greet, { name: "meanwhile" });
      gate.open();
      await Promise.all([failing, call(account).open({ input: { name: "good" } })]);
    });
    expect(await queued()).toEqual(["meanwhile", "good"]);
  });

  test("an inner action that hid a SQL error leaves none", async () => {
    afterEnqueue = ({ tx }) => tx.$queryRaw`SELECT 1 / 0`.catch(() => {});
    const result = await app.$transaction(async ({ call }) => {
      await expect(call(account).open({ input: { name: "ann" } })).rejects.toThrow();
    });
    expect([verdict(result), await queued()]).toEqual(["ok", []]);
  });

  test("a batch adds the jobs of the items that stay, in one statement", async () => {
    afterEnqueue = ({ record }) => (record.name === "bad" ? new NotFound() : undefined);
    const items = ["a", "bad", "c"].map((name) => ({ input: { name } }));
    await app.account.open.many(items);
    expect(await queued()).toEqual([]);
    statements.length = 0;
    await app.account.open.many(items, { atomic: false });
    expect(await queued()).toEqual(["a", "c"]);
    expect(statements.filter((sql) => sql.includes("add_jobs"))).toHaveLength(1);
  });

  test("a mistake throws, and says what it is", async () => {
    const enqueueing = (job, payload) => app.$transaction(async (it) => it.enqueue(job, payload));
    await expect(enqueueing(greet, { name: 1 })).rejects.toThrow(/greet: name must be a string/);
    await expect(enqueueing(club.job("stray", { run }), {})).rejects.toThrow(/the app lacks it/);
    const { data: enqueue } = await app.$transaction(async (it) => it.enqueue);
    expect(() => enqueue(greet, { name: "late" })).toThrow(/after its action had ended/);
    expect(() => club.job("two words", { run })).toThrow(/two words: a job's name/);
    expect(() => club.job("never", { run, maxAttempts: 0 })).toThrow(/maxAttempts/);
    expect(() => newApp({ jobs: [greet, club.job("greet", { run })] })).toThrow(/two jobs/);
    await expect(newApp({ jobs: [] }).$startWorker()).rejects.toThrow(/no jobs/);
    await expect(app.$startWorker({ concurrency: 0 })).rejects.toThrow(/concurrency/);
  });

  test("a client with another adapter needs a directUrl", async () => {
    const plain = new PrismaClient({ adapter: new PrismaPg(database.url) });
    onTestFinished(() => plain.$disconnect());
    await expect(newApp({ prisma: plain }).$ready()).rejects.toThrow(/directUrl/);
    await work({}, newApp({ prisma: plain, directUrl: database.directUrl }));
    await open("ann");
    await eventually(() => expect(names()).toEqual(["ann"]));
  });
});

describe("the stored payload", () => {
  const payload = {
    total: 2n ** 62n,
    price: "1.50",
    at: new Date("2030-01-02T03:04:05.678Z"),
    tags: ["a", "ü"],
    owner: { id: 7, raw: new Uint8Array([1, 255]) },
    extra: { deep: [null] },
  };
  const stored = {
    total: "4611686018427387904",
    price: "1.5",
    at: "2030-01-02T03:04:05.678",
    tags: '["a","ü"]',
    owner: { id: "7", raw: "01ff" },
    extra: '{"deep":[null]}',
  };
  const add = (name, json) =>
    database.query("SELECT graphile_worker.add_job($1, $2)", [name, JSON.stringify(json)]);

  test("is as the first release wrote it", async () => {
    const runAt = new Date("2099-01-01T00:00:00Z");
    await app.$transaction(async ({ enqueue }) => enqueue(report, payload, { runAt }));
    const [job] = await queue();
    expect(job.payload).toEqual({ ...stored, copies: "1" });
    expect(job).toMatchObject({ run_at: runAt, max_attempts: 25 });
  });

  test("is read with its types, with defaults for new fields and without dropped ones", async () => {
    await add("report", { ...stored, dropped: "x" });
    await work();
    await drained();
    const [{ payload: read }] = runs;
    expect({ ...read, price: read.price.toFixed(2) }).toEqual({ ...payload, copies: 1 });
  });

  test("fails the job if it lacks a required field", async () => {
    await add("greet", {});
    await work();
    await eventually(async () => expect((await queue())[0].last_error).toMatch(/has no "name"/));
    expect(runs).toEqual([]);
  });
});

describe("a worker", () => {
  test("runs each job once, however many workers there are", async () => {
    await Promise.all([work(), work({}, newApp())]);
    const all = Array.from({ length: 40 }, (_, index) => `n${index}`);
    await app.account.open.many(all.map((name) => ({ input: { name } })));
    await drained();
    expect(names().sort()).toEqual(all.sort());
  });

  test("runs in a server, unless that is turned off", async () => {
    const own = newApp();
    const starts = vi.spyOn(runtimeOf(own), "startWorker");
    await serveApp(own, { worker: false });
    expect(starts).not.toHaveBeenCalled();
    const { server } = await serveApp(own, { worker: { concurrency: 1 } });
    await open("ann");
    await drained();
    await server.close();
    expect(names()).toEqual(["ann"]);
  });

  test("tries a failed job again under the same id, and then leaves it", async () => {
    const own = newApp();
    const { data } = await open("secret name");
    whenRun = ({ call }) => call(account).credit({ id: data.id, input: { balance: 1 } });
    await work({}, own);
    await eventually(async () => expect((await queue())[0].last_error).toMatch(/not allowed/));
    await database.query("UPDATE graphile_worker._private_jobs SET run_at = now()");
    await eventually(() => expect(own.log).toHaveLength(2));
    const [{ id }] = await queue();
    expect(runs).toMatchObject([1, 2].map((attempt) => ({ id, attempt })));
    expect(own.log).toMatchObject([
      { level: "warn", job: "greet", id, attempt: 1 },
      { level: "error", job: "greet", id, attempt: 2 },
    ]);
    expect(JSON.stringify(own.log)).not.toContain("secret");
  });

  test("that is stopped finishes its job, and starts no other", async () => {
    const gate = createGate();
    whenRun = gate.pass;
    const signals = process.listenerCount("SIGTERM");
    await open("first");
    const worker = await work({ concurrency: 1 });
    await gate.reached;
    expect(process.listenerCount("SIGTERM")).toBe(signals);
    await open("second");
    const stopping = worker.stop();
    setImmediate(gate.open);
    await stopping;
    expect([names(), await queued(), runs[0].signal.aborted]).toEqual([
      ["first"],
      ["second"],
      false,
    ]);
    expect(await database.query("SELECT FROM sluice.workers")).toEqual([]);
  });

  test("keeps a job for longer than its lease, and loses it once it is gone", async () => {
    const gate = createGate();
    onTestFinished(gate.open);
    whenRun = ({ attempt }) => attempt === 1 && gate.pass();
    await open("ann");
    const first = await work({ lease: 2_000, shutdownTimeout: 0 });
    await gate.reached;
    const [{ expires_at: expiry }] = await database.query("SELECT expires_at FROM sluice.workers");
    await work({ lease: 400 }, newApp());
    const overdue = "SELECT FROM sluice.workers HAVING min(expires_at) > $1::timestamptz + '1 s'";
    await eventually(async () => expect(await database.query(overdue, [expiry])).toHaveLength(1));
    expect(runs).toHaveLength(1);

    await first.stop();
    expect(runs[0].signal.aborted).toBe(true);
    await drained();
    expect(runs.map(({ attempt }) => attempt)).toEqual([1, 2]);
  });

  test("behind a pooler finds its jobs without listening", async () => {
    const pooled = newApp({ prisma: connectClub({ ...database, pooled: true }).prisma });
    await work({}, pooled);
    await open("ann");
    await drained();
    const listening = `SELECT FROM pg_stat_activity
      WHERE datname = current_database() AND query LIKE 'LISTEN%'`;
    expect([names(), await database.query(listening)]).toEqual([["ann"], []]);
  });

  test.each([
    ["its first statement", (proxy) => proxy.cutBefore("_private_tasks"), [1]],
    ["the answer to its claim", (proxy) => proxy.cutAfter("skip locked"), [2]],
    ["the end of its job", (proxy) => proxy.cutBefore("delete from"), [1, 2]],
  ])("that loses %s still gets the job done", async (_, arm, attempts) => {
    const proxy = await startProxy(database.directUrl);
    const own = newApp({ directUrl: proxy.url });
    await Promise.all([own.$ready(), open("ann")]);
    arm(proxy);
    await work({ concurrency: 1 }, own);
    await drained();
    expect(runs.map(({ attempt }) => attempt)).toEqual(attempts);
    expect(own.log).toMatchObject([{ message: "The worker lost its queue" }]);
  });
});
