import { expect, test, vi } from "vitest";
import { verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import type { TestDatabase } from "../support/database.js";

/** Long enough that no wait in a test ends by itself. */
export const timeouts = { lock: 30_000, transaction: 60_000 };

const BLOCKED = `SELECT FROM pg_stat_activity
  WHERE datname = current_database() AND cardinality(pg_blocking_pids(pid)) > 0`;

/** Resolves once the call has ended or waits for a lock, and says whether it waits. */
export async function waits(database: TestDatabase, call: Promise<unknown>) {
  let ended = false;
  const end = () => (ended = true);
  call.then(end, end);
  await vi.waitUntil(async () => (await database.query(BLOCKED)).length > 0 || ended, {
    timeout: 20_000,
    interval: 5,
  });
  return !ended;
}

/** A result in a word, or a batch's in several. */
const words = (result) => [result].flat().map(verdict).join(" ");

/** Ways to race two calls, each a function of the options that it must pass to its action. */
export function racesOn(database: TestDatabase, app) {
  /** Runs `second` while `first` has done all but commit. */
  async function overlap(first, second) {
    const gate = createGate();
    const leading = app.$transaction(async ({ tx }) => {
      const result = await first({ tx });
      await gate.pass();
      return { result };
    });
    await Promise.race([gate.reached, leading]);
    const trailing = second({});
    const waited = await waits(database, trailing).finally(gate.open);
    return { first: words((await leading).data.result), second: words(await trailing), waited };
  }

  /** In either order, the second waits for the first and then fails: `b` with `error`. */
  function conflict(name: string, a, b, error: string, errorOfA = error) {
    const orders = [
      { order: "in this order", calls: [a, b], lost: error },
      { order: "the other way round", calls: [b, a], lost: errorOfA },
    ];
    for (const { order, calls, lost } of orders) {
      test(`${name}, ${order}`, async () => {
        expect(await overlap(...calls)).toEqual({ first: SUCCESS, second: lost, waited: true });
      });
    }
  }

  /** In either order, both succeed and neither waits. */
  function independent(name: string, a, b) {
    const passed = { first: SUCCESS, second: SUCCESS, waited: false };
    test(`${name} do not wait, in this order`, async () => {
      expect(await overlap(a, b)).toEqual(passed);
    });
    test(`${name} do not wait, the other way round`, async () => {
      expect(await overlap(b, a)).toEqual(passed);
    });
  }
  return { overlap, conflict, independent };
}

const SUCCESS = expect.stringMatching(/^((ok|created|updated) ?)+$/);
