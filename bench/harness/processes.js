import { fork, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { interruption, onCleanup } from "./cleanup.js";
import { fromRoot, pinnedNode, root } from "./paths.js";

export const poolSize = 10;
const startLimitMs = 60_000;
const stopLimitMs = 20_000;

/** Starts a contender and waits until it listens. With `profileDirectory`, under --cpu-prof. */
export async function startServer(contender, { databaseUrl, profileDirectory }) {
  const port = await freePort();
  interruption.throwIfAborted();
  const flags = profileDirectory ? ["--cpu-prof", `--cpu-prof-dir=${profileDirectory}`] : [];
  const child = spawn(pinnedNode, [...flags, ...contender.command], {
    cwd: root,
    stdio: ["ignore", "pipe", "inherit"],
    // Nothing else is inherited, so a stray NODE_OPTIONS or COALESCE cannot skew a run.
    env: {
      PATH: process.env.PATH,
      NODE_ENV: "production",
      DATABASE_URL: databaseUrl,
      PORT: port,
      POOL_SIZE: poolSize,
      JWT_SECRET: randomBytes(32).toString("hex"),
      ...contender.env,
    },
  });
  const stop = onCleanup(() => terminate(child));
  await printed(child, `http://127.0.0.1:${port}`);
  return {
    port,
    stop,
    residentMegabytes: () => readMemory(child.pid, "VmRSS"),
    peakMegabytes: () => readMemory(child.pid, "VmHWM"),
  };
}

/** Runs one job in a load process of its own and returns its figures. */
export async function runLoad(job) {
  interruption.throwIfAborted();
  const child = fork(fromRoot("bench/load/main.js"), { execPath: pinnedNode, execArgv: [] });
  onCleanup(() => terminate(child));
  let figures;
  child.on("message", (message) => (figures = message));
  child.send(job);
  await once(child, "close");
  interruption.throwIfAborted();
  return figures;
}

function printed(child, text) {
  const command = child.spawnargs.join(" ");
  return new Promise((resolve, reject) => {
    createInterface(child.stdout).on("line", (line) => line.includes(text) && resolve());
    child.once("error", reject);
    child.once("exit", () => reject(new Error(`Exited before it listened: ${command}`)));
    setTimeout(() => reject(new Error(`Never printed ${text}: ${command}`)), startLimitMs).unref();
  });
}

async function terminate(child) {
  if (!child.kill("SIGTERM")) return;
  const timer = setTimeout(() => child.kill("SIGKILL"), stopLimitMs);
  await once(child, "exit");
  clearTimeout(timer);
}

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** The kernel's own count, which misses no spike and costs the server nothing. NaN off Linux. */
function readMemory(pid, field) {
  if (process.platform !== "linux") return NaN;
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  const [, kibibytes] = new RegExp(`${field}:\\s*(\\d+)`).exec(status);
  return (kibibytes * 1024) / 1e6;
}
