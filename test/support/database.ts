import { randomBytes } from "node:crypto";
import pg from "pg";
import { afterAll, expect, inject, vi } from "vitest";
import { cloneTemplate, withDatabase } from "./template.js";

/** Asks for the blockers, as `wait_event_type` lags behind a lock that has just been granted. */
const BLOCKED = `
  SELECT query FROM pg_stat_activity
  WHERE datname = current_database() AND cardinality(pg_blocking_pids(pid)) > 0`;

const LEAKS = `
  SELECT state, query, ARRAY(SELECT DISTINCT locktype FROM pg_locks l WHERE l.pid = a.pid) AS locks
  FROM pg_stat_activity a
  WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()
    AND (state LIKE 'idle in transaction%' OR pid IN (SELECT pid FROM pg_locks))`;

/**
 * Gives a test file a database of its own, with the schema of "example" or of a folder in
 * test/fixtures. Call it at the top of the file, which fails if it leaves a lock or a transaction.
 */
export async function createDatabase(schema: string) {
  const server = inject("postgres");
  const name = `${schema}_${randomBytes(6).toString("hex")}`;
  await cloneTemplate(server.directUrl, schema, name);

  const directUrl = withDatabase(server.directUrl, name);
  const pool = new pg.Pool({ connectionString: directUrl });
  const clients: pg.Client[] = [];
  // Some tests end backends on purpose. A query in progress still rejects.
  pool.on("error", () => {});

  const query = async (sql: string, params?: unknown[]) => {
    // A script of several statements has a result for each.
    const results = [await pool.query(sql, params)].flat();
    return results.at(-1)?.rows ?? [];
  };

  afterAll(async () => {
    await Promise.all(clients.map((client) => client.end()));
    try {
      await vi.waitFor(
        async () => expect(await query(LEAKS), "locks or transactions left open").toEqual([]),
        { timeout: 5000 },
      );
    } finally {
      await pool.end();
    }
  });

  return {
    name,
    /** For the app under test: through PgBouncer when `pooled`. */
    url: withDatabase(server.url, name),
    directUrl,
    pooled: server.url !== server.directUrl,
    /** Runs SQL outside any transaction, and returns its rows. */
    query,

    /** A connection of its own, to hold a transaction open. It is closed after the file. */
    async connect() {
      const client = new pg.Client(directUrl);
      client.on("error", () => {});
      await client.connect();
      clients.push(client);
      return client;
    },

    /** The barrier for races: resolves once at least `count` connections wait for a lock. */
    async waitUntilBlocked(count = 1) {
      await vi.waitFor(
        async () => {
          const blocked = await query(BLOCKED);
          expect(blocked.length, "connections waiting for a lock").toBeGreaterThanOrEqual(count);
        },
        { timeout: 20_000, interval: 10 },
      );
    },
  };
}

export type TestDatabase = Awaited<ReturnType<typeof createDatabase>>;
