import { once } from "node:events";
import { codeOf, UsageError } from "./failure.js";
import { report } from "./report.js";

/** One Ctrl-C can arrive twice: from the terminal, and passed on by npm. */
const ECHO_MS = 1000;

/** Runs a program and exits with its code, even if the user's app has left a timer running. */
export async function runAndExit(program: () => Promise<number>): Promise<never> {
  const streams = [process.stdout, process.stderr];
  for (const stream of streams) {
    stream.on("error", (error) => {
      if (codeOf(error) !== "EPIPE" && codeOf(error) !== "EIO") throw error; // The reader has left.
    });
  }
  const code = await program().catch((error: unknown) => {
    report(error);
    return error instanceof UsageError ? 2 : 1;
  });
  // Exiting would cut off whatever a pipe has not taken yet.
  await Promise.all(streams.map((stream) => new Promise((flushed) => stream.write("", flushed))));
  process.exit(code);
}

/** Aborts when the process is asked to stop. A second Ctrl-C exits without waiting. */
export function shutdownSignal(): AbortSignal {
  const controller = new AbortController();
  let askedAt = Infinity;
  const ask = (signal: NodeJS.Signals) => {
    if (signal === "SIGINT" && Date.now() - askedAt > ECHO_MS) process.exit(1);
    askedAt = Math.min(askedAt, Date.now());
    controller.abort();
  };
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, ask);
  return controller.signal;
}

export async function whenAborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, "abort");
}

/** Waits for work that a shutdown may cut short, which is then no failure. */
export async function unlessAborted(signal: AbortSignal, work: Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (error !== signal.reason) throw error;
  }
}
