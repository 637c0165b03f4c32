import pg from "pg";
import { onTestFinished, vi } from "vitest";
import { startEmbeddedPostgres } from "../../src/cli/embedded/index.js";
import { createFolder } from "../support/folder.js";
import { post, root, sluice } from "../support/processes.js";
import { cloneTemplate, withDatabase } from "../support/template.js";

export const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 50 });

const CONFIG = "--config test/faults/sluice.config.ts";

/** The example in a process of its own, on a free port of loopback. */
export async function startServer(databaseUrl, env = {}) {
  const process = sluice(`start --no-migrate ${CONFIG}`, root, {
    DATABASE_URL: databaseUrl,
    ...env,
  });
  const url = await process.serving();
  /** The value of the operation's one field. */
  async function ask(query) {
    const { data, errors } = await post(url, query);
    return errors ? { __typename: errors[0].extensions.code, errors } : Object.values(data)[0];
  }
  return { ...process, url, ask };
}

export const startWorker = (databaseUrl) =>
  sluice(`worker ${CONFIG}`, root, { DATABASE_URL: databaseUrl });

/** A PostgreSQL for one test to crash, with the example's tables. */
export async function startPostgres() {
  // Its processes die but the machine does not, so what it has written needs no fsync.
  const options = { directory: createFolder(), settings: { fsync: "off", autovacuum: "off" } };
  const binaries = process.env.TEST_POSTGRES_BIN;
  let server = await startEmbeddedPostgres({ ...options, binaries });
  onTestFinished(() => server.stop(), 60_000);
  await cloneTemplate(server.url, "example", "faults");
  const url = withDatabase(server.url, "faults");

  return {
    url,
    async query(sql) {
      const client = new pg.Client(url);
      await client.on("error", () => {}).connect();
      return (await client.query(sql).finally(() => client.end())).rows;
    },
    /** Ends every process at once, with no checkpoint, so that the next start must recover. */
    async crash() {
      process.kill(server.pid, "SIGQUIT");
      await server.stop();
    },
    async restart() {
      server = await startEmbeddedPostgres({
        ...options,
        binaries,
        port: Number(new URL(url).port),
      });
    },
  };
}
