import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { openDatabase, openOrJoinDatabase } from "../../src/cli/database.js";
import { packagedBinaries } from "../../src/cli/embedded/binaries.js";
import {
  DirectoryInUse,
  findEmbeddedPostgres,
  startEmbeddedPostgres,
} from "../../src/cli/embedded/index.js";
import { createFolder } from "../support/folder.js";

const isRoot = process.getuid?.() === 0;
const NOBODY = 65534;
// What a killed process has written survives without it; only a power cut would lose it.
const settings = { fsync: "off" };

async function start(directory, options = {}) {
  const server = await startEmbeddedPostgres({ directory, settings, ...options });
  onTestFinished(server.stop);
  return server;
}

async function startInChild(directory, options = {}) {
  const script = fileURLToPath(new URL("support/hold-database.ts", import.meta.url));
  const argument = JSON.stringify({ directory, settings, ...options });
  const child = spawn(process.execPath, ["--import=tsx", script, argument], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  onTestFinished(async () => {
    child.stdin.end();
    await exited;
  });
  for await (const line of createInterface(child.stdout))
    return { ...JSON.parse(line), child, exited };
  throw new Error("The database did not start.");
}

async function query({ url }, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

const write = (server) => query(server, "CREATE TABLE kept AS SELECT 'data' AS value");
const expectWritten = async (server) =>
  expect(await query(server, "TABLE kept")).toEqual([{ value: "data" }]);
const untilShutDown = (directory) =>
  vi.waitFor(
    () => expect(fs.readdirSync(join(directory, "cluster/data"))).not.toContain("postmaster.pid"),
    { timeout: 30_000 },
  );

function copyBinaries(folder) {
  fs.cpSync(dirname(packagedBinaries()), join(folder, "native"), {
    recursive: true,
    verbatimSymlinks: true,
  });
  return join(folder, "native/bin");
}

test("listens on loopback alone, behind a password, and keeps its data between runs", async () => {
  const directory = join(createFolder(), "a folder's näme");
  const first = await start(directory);
  await write(first);
  expect(await query(first, "SHOW listen_addresses")).toEqual([{ listen_addresses: "127.0.0.1" }]);
  const guess = { url: first.url.replace(/:\w+@/, ":postgres@") };
  await expect(query(guess, "SELECT")).rejects.toMatchObject({ code: "28P01" });
  expect(fs.statSync(join(directory, "password")).mode & 0o777).toBe(0o600);

  await first.stop();
  expect(await findEmbeddedPostgres(directory)).toBeUndefined();
  await expectWritten(await start(directory));
});

test.runIf(isRoot)(
  "runs for root with data and binaries under a mode 700 folder, which stays so",
  async () => {
    const home = createFolder();
    const directory = join(home, "database");
    const server = await start(directory, { binaries: copyBinaries(home) });
    await query(server, "CREATE EXTENSION citext");
    expect(fs.statSync(home).mode & 0o777).toBe(0o700);

    const staged = fs.readlinkSync(join(directory, "binaries"));
    await server.stop();
    expect(fs.existsSync(staged)).toBe(false);
  },
);

test.runIf(isRoot)(
  "runs for an ordinary user, and then for root in that user's project",
  async () => {
    const home = createFolder();
    const directory = join(home, "database");
    const binaries = copyBinaries(home);
    execFileSync("chown", ["-hR", `${NOBODY}:${NOBODY}`, home]);

    const users = await startInChild(directory, { binaries, uid: NOBODY });
    await write(users);
    users.child.stdin.end();
    await users.exited;
    await untilShutDown(directory);

    await expectWritten(await start(directory));
    expect(fs.statSync(join(directory, "cluster/data")).uid).toBe(NOBODY);
  },
);

test("replaces the server that a killed process left running", async () => {
  const directory = createFolder();
  const orphan = await startInChild(directory);
  await write(orphan);
  orphan.child.kill("SIGKILL");
  await orphan.exited;
  await expectWritten(orphan);

  const server = await start(directory);
  expect(server.pid).not.toBe(orphan.pid);
  await expectWritten(server);
});

test("recovers committed data after the server is killed too", async () => {
  const directory = createFolder();
  const killed = await startInChild(directory);
  await write(killed);
  killed.child.kill("SIGKILL");
  await killed.exited;
  process.kill(killed.pid, "SIGKILL");

  await expectWritten(await start(directory));
  expect(fs.readFileSync(join(directory, "postgres.log"), "utf8")).toContain("automatic recovery");
});

test("leaves the original's server alone when a running project is copied", async () => {
  const folder = createFolder();
  const original = await start(join(folder, "original"));
  await write(original);
  await query(original, "CHECKPOINT");
  execFileSync("cp", ["-R", "original", "copy"], { cwd: folder });

  const copy = await start(join(folder, "copy"));
  await query(copy, "DROP TABLE kept");
  await expectWritten(original);
});

test("refuses a second copy, though a command may share the first", async () => {
  const directory = createFolder();
  const first = await startInChild(directory);
  await expect(start(directory)).rejects.toThrow(DirectoryInUse);

  const joined = await openOrJoinDatabase({ url: undefined, directory });
  expect(joined.url).toBe(first.url);
  await joined.close();
  await write(first);

  first.child.stdin.end();
  await untilShutDown(directory);
});

test("says in one line why it cannot start, and can be started afterwards", async () => {
  const directory = createFolder();
  const squatter = createServer().listen(0, "127.0.0.1");
  await once(squatter, "listening");
  onTestFinished(() => void squatter.close());

  await expect(start(directory, { port: squatter.address().port })).rejects.toThrow(
    /^The embedded database did not start: could not bind .* already in use.*$/,
  );
  const database = await openDatabase({ url: undefined, directory });
  onTestFinished(database.close);
  expect(fs.readFileSync(join(directory, "url"), "utf8")).toBe(database.url);
  await database.close();

  fs.rmSync(join(directory, "password"));
  await expect(start(directory)).rejects.toThrow(/password is missing: restore it/);
});
