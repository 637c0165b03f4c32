/** The ways into an action. GraphQL and direct calls share them. */
import { Busy, TooManyRows } from "../errors/built-in.js";
import { DefinitionError } from "../errors/definition-error.js";
import { type Failure, failure, type Result, thrownFailure } from "../errors/result.js";
import type { Values } from "../model/model.js";
import type { CallOptions } from "../resource/calls.js";
import { Budget } from "./budget.js";
import { type Batch, runBatch } from "./bulk.js";
import { Call, type Circumstances } from "./call.js";
import { callerOf, joinedBy } from "./caller.js";
import { runChain } from "./chain.js";
import type { Plan } from "./plan.js";
import { stepsAt } from "./planning/subject.js";
import { traced } from "./tracing.js";

export type RunOptions = CallOptions & { readonly atomic?: boolean };

export function circumstancesOf({ name, action }: Plan, options: RunOptions): Circumstances {
  const dryRun = options.dryRun === true;
  if (dryRun && !action.dryRun) throw new DefinitionError(`${name} has no dry run. Add .dryRun().`);
  return { caller: callerOf(options), joined: joinedBy(options), dryRun };
}

/** Undefined once the app has checked its database, which is the usual case and costs no promise. */
const unready = ({ runtime }: Plan): Promise<Failure | undefined> | undefined =>
  runtime.isReady() ? undefined : runtime.ready().then(() => undefined, thrownFailure);

export async function runOne(
  plan: Plan,
  params: Values,
  options: RunOptions = {},
): Promise<Result> {
  const call = new Call(plan, params, circumstancesOf(plan, options));
  const waiting = unready(plan);
  const failed = waiting && (await waiting);
  if (failed) return failed;
  return traced(plan.name, (recording) => {
    call.traced = recording;
    return runChain(call);
  });
}

/** Throws TooManyRows for a list over the app's limit. */
export async function runMany(
  plan: Plan,
  items: readonly Values[],
  options: RunOptions = {},
): Promise<Result[]> {
  const { maxBulkItems } = plan.runtime;
  if (items.length > maxBulkItems) throw new TooManyRows({ limit: maxBulkItems });
  const batch = { ...circumstancesOf(plan, options), plan, atomic: options.atomic ?? true };
  const failed = await unready(plan);
  if (failed) return items.map(() => failed);
  const run = () =>
    runBatch(
      batch,
      items.map((params) => new Call(plan, params, batch)),
    );
  return traced(`${plan.name}.many`, () => withinBudget(batch, items, run), {
    "sluice.items": items.length,
  });
}

const ITEMS_IN_PROGRESS = 4000;
const budgets = new WeakMap<Plan, Budget>();

/**
 * An item in progress takes several times the memory of its input, so an action has only so many at
 * once. A batch that runs hooks or joins a transaction is exempt: it may take any time, and the
 * batches that it would wait for may be waiting for it.
 */
async function withinBudget(
  { plan, joined }: Batch,
  items: readonly Values[],
  run: () => Promise<Result[]>,
) {
  const { action, runtime, onlyWrites } = plan;
  const hooks = stepsAt(action, "use", "beforeTransaction", "afterTransaction", "afterCommit");
  if (joined || !onlyWrites || hooks.length > 0) return run();
  const budget = budgets.get(plan) ?? new Budget(Math.min(runtime.maxBulkItems, ITEMS_IN_PROGRESS));
  budgets.set(plan, budget);
  const results = await budget.spend(
    items.length,
    runtime.database.settings.timeouts.connection,
    run,
  );
  return results ?? items.map(() => failure(new Busy()));
}
