import { randomUUID } from "node:crypto";
import { readdir, readFile, rm } from "node:fs/promises";
import pg from "pg";
import { onCleanup } from "./cleanup.js";
import { fromRoot } from "./paths.js";

const durability = { fsync: "on", synchronous_commit: "on" };
const loopback = ["127.0.0.1", "localhost", "[::1]"];

export async function withClient(url, use) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return await use(client);
  } finally {
    await client.end();
  }
}

const execute = (url, sql) => withClient(url, (client) => client.query(sql));

/** A new database with the example's tables and `sqlFiles`, dropped when the run ends. */
export async function createDatabase({ serverUrl, binaries, sqlFiles }) {
  serverUrl ??= await startServer(binaries);
  const version = await checkServer(serverUrl);

  const name = `bench_${randomUUID().replaceAll("-", "")}`;
  await execute(serverUrl, `CREATE DATABASE ${name}`);
  onCleanup(() => execute(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`));
  const url = Object.assign(new URL(serverUrl), { pathname: name }).href;

  for (const file of [...(await migrationFiles()), ...sqlFiles]) {
    await execute(url, await readFile(fromRoot(file), "utf8"));
  }
  return {
    url,
    version,
    async seed(sql) {
      await execute(url, sql);
      // Otherwise the next contender pays for tidying up after the seed and its predecessor.
      await execute(url, "VACUUM ANALYZE");
      await execute(url, "CHECKPOINT");
    },
  };
}

async function startServer(binaries) {
  const { startEmbeddedPostgres } = await import("../../dist/cli/embedded/index.js");
  // Not under the temporary folder: that is often in memory, where fsync is free.
  const directory = fromRoot(".sluice", `bench-${process.pid}`);
  onCleanup(() => rm(directory, { recursive: true, force: true }));
  const server = await startEmbeddedPostgres({ directory, binaries, settings: durability });
  onCleanup(() => server.stop());
  return server.url;
}

/** Refuses a server on which the figures would mean something else; returns its version. */
async function checkServer(url) {
  const { hostname } = new URL(url);
  if (!loopback.includes(hostname)) {
    throw new Error(`The database must be on this machine, not on ${hostname}`);
  }
  return withClient(url, async (client) => {
    const show = async (name) => (await client.query(`SHOW ${name}`)).rows[0][name];
    for (const [name, value] of Object.entries(durability)) {
      if ((await show(name)) !== value) throw new Error(`The database must have ${name} ${value}`);
    }
    return (await show("server_version")).split(" ")[0];
  });
}

async function migrationFiles() {
  const entries = await readdir(fromRoot("prisma/migrations"), { withFileTypes: true });
  return entries
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => `prisma/migrations/${name}/migration.sql`)
    .sort();
}
