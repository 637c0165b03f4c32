import { setTimeout as delay } from "node:timers/promises";
import pg from "pg";
import { Failure, reasonOf } from "./failure.js";

const CONNECT_TIMEOUT_MS = 10_000;

/** Connects, or says in one line why it cannot. */
export async function connect(url: string): Promise<pg.Client> {
  let client: pg.Client | undefined;
  try {
    client = new pg.Client({ connectionString: url, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
    client.on("error", () => undefined); // The next query rejects with it.
    await client.connect();
    return client;
  } catch (error) {
    await client?.end();
    const where = client ? ` at ${client.host}:${client.port}` : "";
    throw new Failure(`Cannot connect to the database${where}: ${reasonOf(error)}`);
  }
}

/**
 * Runs `work` while no other copy of the app does. The lock belongs to a transaction, so it holds
 * behind PgBouncer too, and it is polled, as a blocked query would keep a snapshot that a
 * migration's CREATE INDEX CONCURRENTLY would wait for in turn.
 */
export async function withStartupLock(
  url: string,
  signal: AbortSignal,
  work: () => Promise<void>,
): Promise<void> {
  const client = await connect(url);
  try {
    await client.query("BEGIN ISOLATION LEVEL READ COMMITTED");
    await client.query("SET LOCAL idle_in_transaction_session_timeout = 0");
    while (!(await tryLock(client))) {
      await delay(100);
      signal.throwIfAborted();
    }
    await work();
  } finally {
    await client.end();
  }
}

async function tryLock(client: pg.Client): Promise<boolean> {
  const { rowCount } = await client.query(
    "SELECT WHERE pg_try_advisory_xact_lock(hashtextextended('sluice start', 0))",
  );
  return rowCount === 1;
}
