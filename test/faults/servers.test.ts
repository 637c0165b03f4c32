import { randomUUID } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { subscribe } from "../effects/support.js";
import { createDatabase } from "../support/database.js";
import { eventually, startServer, startWorker } from "./support.js";

const database = await createDatabase("example");
const start = (env = {}) => startServer(database.url, { DIRECT_URL: database.directUrl, ...env });

const register = (server) =>
  server.ask(
    `mutation { registerSubscriber(input: { email: "${randomUUID()}@example.com" }) { __typename } }`,
  );
const jobs = () => database.query("SELECT attempts FROM graphile_worker.jobs");
const unsent = () => database.query(`SELECT FROM "WelcomeMessage" WHERE "sentAt" IS NULL`);
const allDone = () =>
  eventually(async () => expect([await jobs(), await unsent()]).toEqual([[], []]));

/** Holds the locks that the statement takes, and returns the function that lets them go. */
async function hold(statement) {
  const client = await database.connect();
  await client.query(`BEGIN; ${statement}`);
  const release = () => client.query("ROLLBACK");
  onTestFinished(release);
  return release;
}

/** Queues a welcome message's job, which will wait for a lock until it is released. */
async function queueStuckJob() {
  const [{ id }] = await database.query(`
    WITH subscriber AS (INSERT INTO "Subscriber" (id, email, "updatedAt")
      VALUES (gen_random_uuid(), gen_random_uuid(), now()) RETURNING id)
    INSERT INTO "WelcomeMessage" (id, "subscriberId") SELECT gen_random_uuid(), id FROM subscriber RETURNING id`);
  const release = await hold(`SELECT FROM "WelcomeMessage" WHERE id = '${id}' FOR UPDATE`);
  await database.query("SELECT graphile_worker.add_job('sendWelcome', $1)", [{ messageId: id }]);
  await database.waitUntilBlocked();
  return release;
}

async function createQuota() {
  const id = randomUUID();
  await database.query(
    `INSERT INTO "Quota" (id, name, "limit", "maxSize") VALUES ('${id}', '${id}', 100, 9)`,
  );
  const consume = (server, key = "null") =>
    server.ask(`mutation { consumeQuota(id: "${id}", input: { size: 3 }, idempotencyKey: ${key})
      { __typename ... on ConsumeQuotaSuccess { data { count } } } }`);
  return { id, consume, lock: () => hold(`SELECT FROM "Quota" WHERE id = '${id}' FOR UPDATE`) };
}
const consumed = { __typename: "ConsumeQuotaSuccess", data: { count: 3 } };

test("20 racing copies of one keyed call through two servers consume once", async () => {
  const servers = await Promise.all([start(), start()]);
  const quota = await createQuota();
  const release = await quota.lock();
  const copies = Array.from({ length: 20 }, (_, at) => quota.consume(servers[at % 2], '"once"'));
  await database.waitUntilBlocked(20);
  await release();
  expect(await Promise.all(copies)).toEqual(copies.map(() => consumed));
  expect(await database.query(`SELECT count FROM "Quota" WHERE id = $1`, [quota.id])).toEqual([
    { count: 3 },
  ]);
});

test("a job from a server that is killed right after its commit runs in another process", async () => {
  const doomed = await start({ WORKER: "off" });
  expect(await register(doomed)).toEqual({ __typename: "RegisterSubscriberSuccess" });
  await doomed.stop("SIGKILL");
  expect([await jobs(), await unsent()]).toEqual([[{ attempts: 0 }], [{}]]);
  startWorker(database.url);
  await allDone();
});

test("a job whose server is killed in the middle of it is taken over", async () => {
  const doomed = await start();
  const release = await queueStuckJob();
  await doomed.stop("SIGKILL");
  // Its statement would otherwise go on without it.
  await database.query(`SELECT pg_terminate_backend(pid, 20000) FROM pg_stat_activity
    WHERE datname = current_database() AND cardinality(pg_blocking_pids(pid)) > 0`);
  await release();
  expect([await jobs(), await unsent()]).toEqual([[{ attempts: 1 }], [{}]]);
  await start();
  await allDone();
});

test("SIGTERM ends subscriptions, finishes requests and jobs, and refuses new requests", async () => {
  const server = await start();
  const stream = await subscribe(server.url, "subscription { columnChanged { kind } }");
  const releaseJob = await queueStuckJob();
  const quota = await createQuota();
  const releaseQuota = await quota.lock();
  const consuming = quota.consume(server);
  await database.waitUntilBlocked(2);

  const ended = server.stop("SIGTERM");
  expect((await stream.next()).errors[0].extensions.reason).toBe("shutdown");
  expect(await stream.next()).toBeUndefined();
  expect((await fetch(new URL("/readyz", server.url))).status).toBe(503);
  expect((await register(server)).__typename).toBe("BUSY");
  await releaseQuota();
  expect(await consuming).toEqual(consumed);
  await releaseJob();
  expect(await ended).toMatchObject({ status: 0, stderr: "" });
  expect([await jobs(), await unsent()]).toEqual([[], []]);
});

test("SIGTERM does not wait past its bound for a job, which another server then runs", async () => {
  const server = await start({ SHUTDOWN_TIMEOUT: "200" });
  const release = await queueStuckJob();
  const { status, stderr } = await server.stop("SIGTERM");
  expect([status, stderr]).toEqual([0, expect.stringContaining("jobs running")]);
  // The process has gone while its statement still waits, so it did not outwait that.
  await database.waitUntilBlocked();
  await release();
  await start();
  await allDone();
});
