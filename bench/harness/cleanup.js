import { constants } from "node:os";

const pending = [];
const interrupt = new AbortController();

/** Aborted once a signal has begun the cleanup, after which nothing new may start. */
export const interruption = interrupt.signal;

/** Returns a function that runs `release` once. Whatever is left runs in `releaseAll`. */
export function onCleanup(release) {
  let released;
  const once = () => (released ??= release());
  pending.push(once);
  return once;
}

/** Last acquired, first released: servers stop before their database does. */
export async function releaseAll() {
  for (const release of pending.toReversed()) await release().catch(console.error);
}

export function releaseOnSignals() {
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, async () => {
      interrupt.abort(new Error(`Stopped by ${signal}`));
      await releaseAll();
      process.exit(128 + constants.signals[signal]);
    });
  }
}
