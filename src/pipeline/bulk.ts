/** Many calls of one action in one transaction, with the results that they would have one by one. */
import { RolledBack } from "../errors/built-in.js";
import { failure, type Result } from "../errors/result.js";
import { named } from "../expression/build.js";
import { toWireRow } from "../model/wire.js";
import { advisoryKey, setLockTimeout, takeAdvisoryLocks } from "../postgres/locks.js";
import { lockMatching } from "../postgres/matching.js";
import type { Transaction } from "../postgres/transaction.js";
import { isReadable } from "../resource/visibility.js";
import { Attempt, type Call, type Circumstances } from "./call.js";
import { typedFailure } from "./constraint-errors.js";
import { abandon, isParked, park, type Parked } from "./parking.js";
import type { Plan } from "./plan.js";
import { settle } from "./steps/settle.js";
import { runAtomically, verifyIsolation } from "./steps/transaction.js";
import { resultOf } from "./steps/write.js";
import { writeAll } from "./write-all.js";

/** Milliseconds that each item adds to the transaction's timeout. */
export const TIME_PER_ITEM = 20;

export interface Batch extends Circumstances {
  readonly plan: Plan;
  readonly atomic: boolean;
}

type Results = ReadonlyMap<Call, Result>;

export async function runBatch(batch: Batch, calls: readonly Call[]): Promise<Result[]> {
  const entries: (Parked | Result)[] = [];
  let resultFor: (call: Call) => Result;
  try {
    for (const call of calls) entries.push(await park(call));
    resultFor = await transact(batch, entries);
  } catch (error) {
    return abandon(entries.filter(isParked), error);
  }
  const answers: Result[] = [];
  for (const [index, entry] of entries.entries()) {
    try {
      answers.push(isParked(entry) ? await entry.resume(resultFor(entry.call)) : entry);
    } catch (error) {
      return abandon(entries.slice(index + 1).filter(isParked), error);
    }
  }
  return answers;
}

async function transact(batch: Batch, entries: readonly (Parked | Result)[]) {
  const { plan, joined, atomic, dryRun } = batch;
  const parked = entries.filter(isParked);
  const failedEarly = entries.some((entry) => !isParked(entry) && !entry.ok);
  const stands = (results: Results) =>
    !atomic || (!failedEarly && [...results.values()].every(({ ok }) => ok));

  let tries = 0;
  const run = async (transaction: Transaction): Promise<Results> => {
    verifyIsolation(plan, transaction);
    await waitForTurn(plan, transaction, { alone: ++tries > 1, items: parked.length });
    const together = plan.onlyWrites && parked.every(({ call }) => !call.idempotency);
    return (together ? writeTogether : writeInTurn)(batch, parked, transaction);
  };
  const options = {
    joined,
    isolation: plan.action.isolation,
    extraTime: parked.length * TIME_PER_ITEM,
  };
  const rolledBack = failure(new RolledBack());
  try {
    const keep = (results: Results) => stands(results) && !dryRun;
    const results: Results =
      parked.length > 0
        ? await plan.runtime.database.atomically(options, { run, keep })
        : new Map();
    const kept = stands(results);
    return (call: Call) => {
      const result = results.get(call) ?? rolledBack;
      return kept || !result.ok ? result : rolledBack;
    };
  } catch (error) {
    const failed = await typedFailure(plan, error, joined?.client ?? "pool");
    return () => failed;
  }
}

/**
 * Batches lock rows in key order where they can, but not all rows exist or are known up front.
 * A batch that has lost a deadlock therefore runs again with no other batch on its table.
 */
async function waitForTurn(
  { runtime, resource }: Plan,
  transaction: Transaction,
  { alone, items }: { alone: boolean; items: number },
) {
  const { timeouts } = runtime.database.settings;
  const key = advisoryKey("sluice.bulk", resource.model.table);
  await setLockTimeout(transaction.client, timeouts.transaction + items * TIME_PER_ITEM);
  await takeAdvisoryLocks(transaction.client, [{ key, shared: !alone }]);
  transaction.bounded = false;
}

async function writeTogether({ plan }: Batch, parked: readonly Parked[], transaction: Transaction) {
  const { runtime } = plan;
  const { catalog, settings } = runtime.database;
  const results = new Map<Call, Result>();
  const attempt = new Attempt(transaction);
  const calls = parked.map(({ call }) => Object.assign(call, { attempt }));
  await writeAll(plan, calls, {
    attempt: (statement) =>
      transaction.attempt(async () => {
        const answers = await statement(transaction.client);
        await transaction.checkDeferred(catalog?.deferred ?? []);
        return answers;
      }),
    lockTimeout: settings.timeouts.lock,
    answered: (call, answer) => results.set(call, resultOf(call, answer)),
    failed: async (call, error) =>
      results.set(call, await typedFailure(plan, error, transaction.client)),
  });
  await settle(runtime, attempt);
  return results;
}

async function writeInTurn(batch: Batch, parked: readonly Parked[], transaction: Transaction) {
  await transaction.boundWaits(batch.plan.runtime.database.settings.timeouts.lock);
  await lockInKeyOrder(batch, parked, transaction);
  const joined = { client: transaction.client, afterCommit: undefined };
  const results = new Map<Call, Result>();
  for (const { call, body } of parked) {
    results.set(
      call,
      await runAtomically(call, body, { joined, undo: false, checkDeferred: true }),
    );
  }
  return results;
}

async function lockInKeyOrder(
  { plan, caller }: Batch,
  parked: readonly Parked[],
  { client }: Transaction,
) {
  const { resource, action, locks } = plan;
  const { model, tenancy } = resource;
  // Any lock that an item takes ahead of its row would then come out of order.
  if (locks.deciding.length + action.namedLocks.length > 0 || action.rowLock) return;
  const fields = action.key.filter((field) => field !== tenancy?.field);
  if (fields.length === 0) return;
  const values = parked.map(({ call }) =>
    toWireRow(fields, action.kind === "upsert" ? call.changes : call.key),
  );
  await lockMatching(
    client,
    { caller, args: {} },
    {
      model,
      visible: isReadable(resource, named(model)),
      among: { fields, values },
      lock: locks.row ?? { strength: "noKeyUpdate" },
    },
  );
}
