import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { connect, withStartupLock } from "../../src/cli/connection.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("example");
const never = new AbortController().signal;

test("a server that hangs up gets one line", async () => {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  await expect(connect(`postgresql://me@127.0.0.1:${server.address().port}/app`)).rejects.toThrow(
    /^Cannot connect to the database at 127.0.0.1:\d+: .+$/,
  );
});

test("a wrong password gets one line, which does not repeat it", async () => {
  await expect(connect(database.directUrl.replace(/:\w+@/, ":wrong@"))).rejects.toThrow(
    /^Cannot connect to the database at [\d.:]+ password authentication failed for user "postgres"$/,
  );
});

test("copies start one at a time, and one that waits can be stopped", async () => {
  const gate = createGate();
  const order = [];
  const first = withStartupLock(database.url, never, async () => {
    await gate.pass();
    order.push("first");
  });
  await gate.reached;

  const stop = new AbortController();
  const second = withStartupLock(database.url, never, async () => void order.push("second"));
  const stopped = withStartupLock(
    database.url,
    stop.signal,
    async () => void order.push("stopped"),
  );
  const asking = `SELECT FROM pg_stat_activity WHERE datname = $1 AND query LIKE 'SELECT WHERE pg_try%'`;
  await vi.waitFor(
    async () => expect(await database.query(asking, [database.name])).toHaveLength(3),
    { timeout: 20_000 },
  );
  stop.abort();
  await expect(stopped).rejects.toBe(stop.signal.reason);

  // A migration may need this, and it waits for every older snapshot.
  await database.query(`CREATE INDEX CONCURRENTLY ON "Quota" (count)`);
  gate.open();
  await Promise.all([first, second]);
  expect(order).toEqual(["first", "second"]);
});
