/** Sluice's own tables, in the `sluice` schema. Each exists only where an app needs it. */
import { advisoryKey, takeAdvisoryLocks } from "./locks.js";
import { type Client, execute, jsonList, queryJson } from "./session.js";

export type Feature = "idempotency" | "jobs";

interface Migration {
  readonly version: number;
  readonly feature: Feature;
  readonly statements: readonly string[];
}

/** Released migrations never change: a new one is added at the end. */
const MIGRATIONS: readonly Migration[] = [
  {
    version: 1,
    feature: "idempotency",
    statements: [
      `CREATE TABLE sluice.idempotency_keys (
        scope bytea PRIMARY KEY,
        fingerprint bytea NOT NULL,
        result text,
        expires_at timestamptz NOT NULL
      )`,
      "CREATE INDEX ON sluice.idempotency_keys (expires_at)",
    ],
  },
  {
    version: 2,
    feature: "jobs",
    statements: [
      "CREATE TABLE sluice.workers (id text PRIMARY KEY, expires_at timestamptz NOT NULL)",
    ],
  },
];

async function appliedVersions(client: Client): Promise<number[]> {
  // Not to_regclass: a backend's cached view of the catalog may predate the wait for the lock.
  const exists = `SELECT EXISTS (
    SELECT FROM pg_tables WHERE schemaname = 'sluice' AND tablename = 'migrations')::text AS json`;
  if (!(await queryJson<boolean>(client, exists))) return [];
  return queryJson(client, `SELECT ${jsonList("version", "sluice.migrations")}::text AS json`);
}

/** Brings a feature's tables up to date. Any number of servers may do so at once. */
export async function migrateOwnSchema(client: Client, feature: Feature): Promise<void> {
  const pending = (applied: readonly number[]) =>
    MIGRATIONS.filter((each) => each.feature === feature && !applied.includes(each.version));
  // A role that may not create tables can still start once another has.
  if (pending(await appliedVersions(client)).length === 0) return;
  const migrate = async (tx: Client) => {
    await takeAdvisoryLocks(tx, [{ key: advisoryKey("sluice.migrations") }]);
    const applied = await appliedVersions(tx);
    if (applied.length === 0) {
      await execute(tx, "CREATE SCHEMA IF NOT EXISTS sluice");
      await execute(tx, "CREATE TABLE IF NOT EXISTS sluice.migrations (version int4 PRIMARY KEY)");
    }
    for (const { version, statements } of pending(applied)) {
      for (const statement of statements) await execute(tx, statement);
      await execute(tx, "INSERT INTO sluice.migrations VALUES ($1::text::int4)", [`${version}`]);
    }
  };
  await client.$transaction(migrate, {
    isolationLevel: "ReadCommitted",
    maxWait: 30_000,
    timeout: 60_000,
  });
}
