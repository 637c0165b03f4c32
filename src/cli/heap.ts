import { setFlagsFromString } from "node:v8";

const YOUNG_GENERATION = "--max-semi-space-size=16";

/** Node 22.15 and later have it, except on Windows. */
interface Replaceable {
  execve?: (file: string, args: string[], env: NodeJS.ProcessEnv) => never;
}

/**
 * V8 sizes its heap by the machine, so on a large one a busy server holds hundreds of megabytes of
 * garbage. This bounds that, and puts no limit on live data. Call it before any work: the young
 * generation is fixed when Node starts, so the process may replace itself, keeping its id.
 */
export function boundGarbage(): void {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(" ");
  const { execve }: NodeJS.Process & Replaceable = process;
  // A debugger's socket or a supervisor's channel would not survive the replacement.
  const attached = flags.includes("--inspect") || process.connected;
  if (execve && process.platform !== "win32" && !attached && !/semi.space/.test(flags)) {
    const args = [YOUNG_GENERATION, ...process.execArgv, ...process.argv.slice(1)];
    execve(process.execPath, [process.execPath, ...args], process.env);
  }
  if (!/heap.growing/.test(flags)) setFlagsFromString("--heap-growing-percent=50");
}
