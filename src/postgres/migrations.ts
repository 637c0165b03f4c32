/** Sluice's own tables, in the `sluice` schema. They exist only in an app that needs them. */
import { advisoryKey, takeAdvisoryLocks } from "./locks.js";
import { type Client, execute, queryJson } from "./session.js";

/** Released migrations never change: a new one is added at the end. Each is a list of statements. */
const MIGRATIONS: readonly (readonly string[])[] = [
  [
    `CREATE TABLE sluice.idempotency_keys (
      scope bytea PRIMARY KEY,
      fingerprint bytea NOT NULL,
      result text,
      expires_at timestamptz NOT NULL
    )`,
    "CREATE INDEX ON sluice.idempotency_keys (expires_at)",
  ],
];

async function appliedCount(client: Client): Promise<number> {
  // Not to_regclass: a backend's cached view of the catalog may predate the wait for the lock.
  const exists = `SELECT EXISTS (
    SELECT FROM pg_tables WHERE schemaname = 'sluice' AND tablename = 'migrations')::text AS json`;
  if (!(await queryJson<boolean>(client, exists))) return 0;
  return queryJson(client, "SELECT COALESCE(max(version), 0)::text AS json FROM sluice.migrations");
}

/** Brings the schema up to date. Any number of servers may do so at once. */
export async function migrateOwnSchema(client: Client): Promise<void> {
  // A role that may not create tables can still start once another has.
  if ((await appliedCount(client)) >= MIGRATIONS.length) return;
  const migrate = async (tx: Client) => {
    await takeAdvisoryLocks(tx, [{ key: advisoryKey("sluice.migrations") }]);
    const applied = await appliedCount(tx);
    if (applied === 0) {
      await execute(tx, "CREATE SCHEMA IF NOT EXISTS sluice");
      await execute(tx, "CREATE TABLE IF NOT EXISTS sluice.migrations (version int4 PRIMARY KEY)");
    }
    for (const [index, statements] of MIGRATIONS.entries()) {
      if (index < applied) continue;
      for (const statement of statements) await execute(tx, statement);
      await execute(tx, "INSERT INTO sluice.migrations VALUES ($1::text::int4)", [`${index + 1}`]);
    }
  };
  await client.$transaction(migrate, {
    isolationLevel: "ReadCommitted",
    maxWait: 30_000,
    timeout: 60_000,
  });
}
