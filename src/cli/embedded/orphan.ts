import { randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import pg from "pg";
import { codeOf, Failure } from "../failure.js";
import type { Layout } from "./layout.js";
import {
  PATIENCE_MS,
  pidFileOf,
  POLL_MS,
  type Postmaster,
  readPidFile,
  requestShutdown,
  urlOf,
} from "./postmaster.js";

const CANNOT_CONNECT_NOW = "57P03";
const TOO_MANY_CONNECTIONS = "53300";

/** Stops the server that a killed run left behind, or clears what a killed server left. */
export async function stopOrphan(layout: Layout, binaries: string): Promise<void> {
  const orphan = await findPostmaster(layout);
  if (orphan) {
    requestShutdown(orphan.pid, binaries);
    const deadline = Date.now() + PATIENCE_MS;
    while (readPidFile(layout) && isAlive(orphan.pid)) {
      if (Date.now() > deadline) throw unresponsive(orphan);
      await delay(POLL_MS);
    }
  }
  // PostgreSQL would take a zombie, or a stranger with the same pid, for a running server.
  // It still refuses to start while any process is attached to this cluster's shared memory.
  await rm(pidFileOf(layout), { force: true });
}

/** The server running on this very data directory, if there is one. */
export async function findPostmaster(layout: Layout): Promise<Postmaster | undefined> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const recorded = readPidFile(layout);
    if (!recorded?.port || !isAlive(recorded.pid)) return undefined;
    const answer = await probe(layout, recorded.port);
    if (answer !== "busy") return answer === "ours" ? recorded : undefined;
    if (Date.now() > deadline) throw unresponsive(recorded);
    await delay(4 * POLL_MS);
  }
}

/**
 * Pids and ports are reused, and a copied project has the same pid file and password.
 * Only the server of this directory can see a file that was put there just now.
 */
async function probe(layout: Layout, port: number): Promise<"ours" | "other" | "busy"> {
  const marker = `probe-${randomUUID()}`;
  const client = new pg.Client({
    connectionString: urlOf(layout, port),
    ssl: false,
    connectionTimeoutMillis: 10_000,
  });
  client.on("error", () => undefined); // The call in progress rejects with it too.
  await writeFile(join(layout.data, marker), "", { flag: "wx" });
  try {
    await client.connect();
    await client.query("SELECT pg_stat_file($1)", [marker]);
    return "ours";
  } catch (error) {
    const code = codeOf(error);
    return code === CANNOT_CONNECT_NOW || code === TOO_MANY_CONNECTIONS ? "busy" : "other";
  } finally {
    await client.end();
    await rm(join(layout.data, marker));
  }
}

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

function unresponsive({ pid }: Postmaster): Failure {
  return new Failure(
    `The embedded database of an earlier run (process ${pid}) does not respond: stop it and try again.`,
  );
}
