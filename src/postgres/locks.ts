import { createHash } from "node:crypto";
import { Busy } from "../errors/built-in.js";
import type { Wire } from "../model/wire.js";
import type { RowLock, RowLockStrength } from "../resource/definition.js";
import { type Client, execute, queryJson } from "./session.js";

const CLAUSES: Record<RowLockStrength, string> = {
  keyShare: "FOR KEY SHARE",
  share: "FOR SHARE",
  noKeyUpdate: "FOR NO KEY UPDATE",
  update: "FOR UPDATE",
};

export const lockClause = ({ strength, noWait }: RowLock) =>
  `${CLAUSES[strength]}${noWait ? " NOWAIT" : ""}`;

/** One lock that does the work of both. Upgrading from one to the other would invite deadlock. */
export function strongest(a: RowLock, b: RowLock | undefined): RowLock {
  const rank = ({ strength }: RowLock) => Object.keys(CLAUSES).indexOf(strength);
  return { strength: (b && rank(b) > rank(a) ? b : a).strength, noWait: a.noWait || b?.noWait };
}

export interface AdvisoryLock {
  readonly key: bigint;
  readonly shared?: boolean;
  /** Milliseconds; 0 only tries. Undefined leaves the transaction's lock timeout in force. */
  readonly timeout?: number | undefined;
}

/**
 * The first eight bytes of the SHA-256 of the parts as a JSON array, as a signed big-endian
 * integer. Other programs and other releases take the same locks, so this must never change.
 */
export const advisoryKey = (...parts: readonly Wire[]) =>
  createHash("sha256").update(JSON.stringify(parts)).digest().readBigInt64BE();

/** Takes the locks in the order of their keys, each once, until the transaction ends. */
export async function takeAdvisoryLocks(client: Client, locks: readonly AdvisoryLock[]) {
  const sorted = locks.toSorted(
    (a, b) => Math.sign(Number(a.key - b.key)) || Number(a.shared ?? 0) - Number(b.shared ?? 0),
  );
  for (const [index, lock] of sorted.entries()) {
    if (lock.key !== sorted[index - 1]?.key) await takeAdvisoryLock(client, lock);
  }
}

async function takeAdvisoryLock(client: Client, { key, shared, timeout }: AdvisoryLock) {
  const call = `advisory_xact_lock${shared ? "_shared" : ""}($1::text::int8)`;
  const values = [String(key)];
  if (timeout === 0) {
    const taken = await queryJson<boolean>(client, `SELECT pg_try_${call}::text AS json`, values);
    if (!taken) throw new Busy();
    return;
  }
  const usual = timeout === undefined ? undefined : await setLockTimeout(client, timeout);
  await execute(client, `SELECT pg_${call}::text`, values);
  if (usual) await setLockTimeout(client, usual.previous);
}

/** Bounds each wait for a lock until the transaction ends, and tells what was in force. */
export const setLockTimeout = (client: Client, timeout: number | string) =>
  queryJson<{ previous: string; isolation: string }>(
    client,
    `SELECT json_build_object(
      'previous', current_setting('lock_timeout'),
      'isolation', current_setting('transaction_isolation'),
      'now', set_config('lock_timeout', $1::text, true)
    )::text AS json`,
    [typeof timeout === "number" ? String(Math.ceil(timeout)) : timeout],
  );
