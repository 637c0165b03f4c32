import { DefinitionError } from "../../errors/definition-error.js";
import type { Result } from "../../errors/result.js";
import { ISOLATION_LEVELS, type Joined } from "../../postgres/database.js";
import type { Transaction } from "../../postgres/transaction.js";
import { Attempt, type Call } from "../call.js";
import { typedFailure } from "../constraint-errors.js";
import type { Next, Plan, PlanStep } from "../plan.js";
import { runsCodeFirst } from "../planning/subject.js";

/** Runs the rest of the chain all or nothing, by the cheapest means that the call allows. */
export const transaction: PlanStep = {
  name: "transaction",
  run(call, body) {
    const { plan, joined, dryRun, idempotency, handOver } = call;
    if (handOver) return handOver(body);
    if (!plan.singleStatement || joined || dryRun || idempotency) {
      return runAtomically(call, body, { joined, undo: dryRun, checkDeferred: dryRun });
    }
    const writing = plan.coalescer?.write(call) ?? body();
    return writing.catch((error: unknown) => typedFailure(plan, error, "pool"));
  },
};

interface Options {
  readonly joined: Joined | undefined;
  /** Rolls back even a success. */
  readonly undo: boolean;
  /** For a call whose own commit will not be there to check them. */
  readonly checkDeferred: boolean;
}

export async function runAtomically(call: Call, body: Next, options: Options): Promise<Result> {
  const { plan } = call;
  const { database } = plan.runtime;
  const { joined, undo, checkDeferred } = options;
  const run = async (open: Transaction) => {
    verifyIsolation(plan, open);
    call.begin(new Attempt(open));
    if (waitsBeforeWriting(call)) await open.boundWaits(database.settings.timeouts.lock);
    const result = await body();
    if (result.ok && checkDeferred) await open.checkDeferred(database.catalog?.deferred ?? []);
    return result;
  };
  try {
    const { isolation } = plan.action;
    return await database.atomically({ joined, isolation }, { run, keep: ({ ok }) => ok && !undo });
  } catch (error) {
    return typedFailure(plan, error, joined?.client ?? "pool");
  }
}

const waitsBeforeWriting = ({ plan: { locks, action }, idempotency }: Call) =>
  locks.previews || action.namedLocks.length > 0 || runsCodeFirst(action) || idempotency;

/** A transaction that an action joins has its level already. */
export function verifyIsolation(plan: Plan, { root }: Transaction) {
  const { name, action, locks } = plan;
  const readsAfterLocking = plan.readsAfterLocking || locks.watchesInWrite.length > 0;
  const stale = root.isolation === "repeatable read" && action.namedLocks.length > 0;
  const needed = action.isolation ?? (readsAfterLocking || stale ? "readCommitted" : undefined);
  if (needed && ISOLATION_LEVELS[needed].sql !== root.isolation) {
    throw new DefinitionError(
      `${name} needs a ${needed} transaction, and joined one that is ${root.isolation}.`,
    );
  }
}
