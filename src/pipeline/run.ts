/** The ways into an action. GraphQL and direct calls share them. */
import { DefinitionError } from "../errors/definition-error.js";
import { Forbidden, invalidInput, RolledBack, TooManyRows } from "../errors/built-in.js";
import { type Failure, failure, type Result, thrownFailure } from "../errors/result.js";
import { and, constant, named } from "../expression/build.js";
import type { Node, RowSource } from "../expression/node.js";
import type { Values } from "../model/model.js";
import { toRecord } from "../model/wire.js";
import type { Environment } from "../postgres/compile.js";
import { lockMatching } from "../postgres/matching.js";
import type { Transaction } from "../postgres/transaction.js";
import type { CallOptions } from "../resource/calls.js";
import { isReadable, isShown } from "../resource/visibility.js";
import { runBatch, TIME_PER_ITEM } from "./bulk.js";
import { Call, type Circumstances } from "./call.js";
import { callerOf, joinedBy } from "./caller.js";
import { runChain } from "./chain.js";
import { typedFailure } from "./constraint-errors.js";
import type { Plan } from "./plan.js";
import { isAuthorized } from "./steps/authorize.js";
import { traced } from "./tracing.js";

export type RunOptions = CallOptions & { readonly atomic?: boolean };

function circumstancesOf({ name, action }: Plan, options: RunOptions): Circumstances {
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
  const calls = items.map((params) => new Call(plan, params, batch));
  return traced(`${plan.name}.many`, () => runBatch(batch, calls), {
    "sluice.items": items.length,
  });
}

export interface Selection {
  readonly filter: (row: RowSource) => Node;
  /** Limits the related rows that the filter sees. */
  readonly related?: Environment["visible"];
  readonly maxRows: number;
  readonly input?: unknown;
}

/** Locks the matching rows, and runs the action on each as an atomic batch. */
export async function runWhere(
  plan: Plan,
  { filter, related, maxRows, input }: Selection,
  options: RunOptions = {},
): Promise<Result<unknown[]>> {
  const { runtime, resource, action } = plan;
  const { model } = resource;
  const { caller, joined } = circumstancesOf(plan, options);
  if (!isAuthorized(plan, caller)) return failure(new Forbidden());
  if (!Number.isInteger(maxRows) || maxRows < 1 || maxRows > runtime.maxBulkItems) {
    const message = `must be from 1 to ${runtime.maxBulkItems}`;
    return failure(invalidInput(["maxRows"], "out_of_range", message));
  }
  const row = named(model);
  const matching = {
    model,
    visible: and(
      isReadable(resource, row),
      action.seesArchived ? constant(true) : isShown(resource, row),
    ),
    filter: { node: filter(row), related },
    limit: maxRows + 1,
    lock: plan.locks.row ?? { strength: "noKeyUpdate" as const },
  };
  const run = async (transaction: Transaction): Promise<Result<unknown[]>> => {
    await transaction.boundWaits(runtime.database.settings.timeouts.lock);
    const rows = await lockMatching(transaction.client, { caller, args: {} }, matching);
    if (rows.length > maxRows) return failure(new TooManyRows({ limit: maxRows }));
    const items = rows.map((each) => {
      const record = toRecord(model, each);
      return {
        ...Object.fromEntries(Object.keys(plan.keyTypes).map((name) => [name, record[name]])),
        input,
      };
    });
    const results = await runMany(plan, items, {
      ...options,
      tx: transaction.client,
      atomic: true,
    });
    const cause = results.find((each) => !each.ok && !(each.error instanceof RolledBack));
    if (cause?.ok === false) return cause;
    return { ok: true, data: results.flatMap((each) => (each.ok ? [each.data] : [])) };
  };
  try {
    await runtime.ready();
    const settings = { joined, isolation: action.isolation, extraTime: maxRows * TIME_PER_ITEM };
    return await runtime.database.atomically(settings, { run, keep: ({ ok }) => ok });
  } catch (error) {
    return typedFailure(plan, error, joined?.client ?? "pool");
  }
}
