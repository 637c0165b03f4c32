import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { startEmbeddedPostgres } from "../../src/cli/embedded/index.js";
import { startPgBouncer } from "./pgbouncer.js";

declare module "vitest" {
  interface ProvidedContext {
    postgres: { url: string; directUrl: string };
  }
}

const settings = {
  fsync: "off",
  synchronous_commit: "off",
  full_page_writes: "off",
  // Nothing is kept, and a vacuum's locks would look like a test's.
  autovacuum: "off",
  deadlock_timeout: "100ms",
  max_connections: 300,
};

/**
 * Starts a PostgreSQL for this run alone.
 * TEST_POSTGRES_BIN names the bin folder of another version; TEST_PGBOUNCER=1 puts a pooler in front.
 */
export default async function setUp(project: TestProject) {
  const directory = mkdtempSync(join(tmpdir(), "sluice-test-"));
  const remove = () => rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
  const cleanups: (() => unknown)[] = [remove];
  const tearDown = async () => {
    for (const cleanup of cleanups.toReversed()) await cleanup();
  };

  try {
    const binaries = process.env.TEST_POSTGRES_BIN;
    const postgres = await startEmbeddedPostgres({ directory, settings, binaries });
    cleanups.push(postgres.stop);
    // An interrupted run skips the tear-down. An earlier exit handler stops the server.
    process.once("exit", remove);
    const pooler = process.env.TEST_PGBOUNCER === "1" ? await startPgBouncer(postgres.url) : null;
    if (pooler) cleanups.push(pooler.stop);
    project.provide("postgres", { url: pooler?.url ?? postgres.url, directUrl: postgres.url });
  } catch (error) {
    await tearDown();
    throw error;
  }
  return tearDown;
}
