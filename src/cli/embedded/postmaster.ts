import { type ChildProcess, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { codeOf, type Failure } from "../failure.js";
import type { Launcher } from "./launcher.js";
import type { Layout } from "./layout.js";
import { failureFromLog } from "./log.js";

export const LOOPBACK = "127.0.0.1";
export const POLL_MS = 25;
export const PATIENCE_MS = 60_000;

export type ServerSettings = Readonly<Record<string, string | number | boolean>>;

export interface Postmaster {
  pid: number;
  port: number;
}

/** What postmaster.pid says, which may be long out of date. */
export function readPidFile(layout: Layout): (Postmaster & { ready: boolean }) | undefined {
  try {
    const lines = readFileSync(pidFileOf(layout), "utf8").split("\n");
    return { pid: Number(lines[0]), port: Number(lines[3]), ready: lines[7]?.trim() === "ready" };
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

export function pidFileOf(layout: Layout): string {
  return join(layout.data, "postmaster.pid");
}

export function urlOf(layout: Layout, port: number): string {
  const password = readFileSync(layout.password, "utf8").trim();
  return `postgresql://postgres:${password}@${LOOPBACK}:${port}/postgres`;
}

/** Asks for a fast shutdown, which rolls back open transactions and writes a checkpoint. */
export function requestShutdown(pid: number, binaries: string): void {
  if (process.platform === "win32") spawnSync(join(binaries, "pg_ctl"), ["kill", "INT", `${pid}`]);
  else process.kill(pid, "SIGINT");
}

/** Starts the server and waits until it accepts connections. */
export async function startPostmaster(
  layout: Layout,
  launcher: Launcher,
  options: { port?: number; settings?: ServerSettings },
): Promise<Postmaster & { child: ChildProcess }> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const port = options.port || (await freePort());
    const settings = {
      timezone: "UTC",
      ...options.settings,
      listen_addresses: LOOPBACK,
      port,
      unix_socket_directories: "",
    };
    const flags = Object.entries(settings).flatMap((setting) => ["-c", setting.join("=")]);
    const child = launcher.launch("postgres", ["-D", launcher.pathTo("data"), ...flags]);
    await once(child, "spawn");
    const pid = await pidOnceReady(layout, child);
    if (pid !== undefined) return { pid, port, child };

    const failure = failureFromLog(layout, "did not start");
    if (!isPassing(failure, options.port) || Date.now() > deadline) throw failure;
    await delay(10 * POLL_MS);
  }
}

export function hasExited(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

async function pidOnceReady(layout: Layout, child: ChildProcess): Promise<number | undefined> {
  while (!hasExited(child)) {
    const recorded = readPidFile(layout);
    if (recorded?.ready && recorded.pid === child.pid) return recorded.pid;
    await delay(POLL_MS);
  }
  return undefined;
}

/** The backends of a killed server take a moment to notice, and a free port can be snatched. */
function isPassing({ message }: Failure, fixedPort: number | undefined): boolean {
  return (
    message.includes("pre-existing shared memory") ||
    (!fixedPort && message.includes("already in use"))
  );
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, "listening");
  // A server that listens on TCP has an address with a port.
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}
