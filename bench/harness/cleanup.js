import { constants } from "node:os";

const pending = [];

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
      await releaseAll();
      process.exit(128 + constants.signals[signal]);
    });
  }
}
