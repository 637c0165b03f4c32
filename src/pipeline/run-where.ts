import { Forbidden, InvalidInput, RolledBack, TooManyRows } from "../errors/built-in.js";
import { failure, type Result } from "../errors/result.js";
import { and, constant, named } from "../expression/build.js";
import type { Node, RowSource } from "../expression/node.js";
import { toRecord, type WireRow } from "../model/wire.js";
import { lockMatching } from "../postgres/matching.js";
import type { Transaction } from "../postgres/transaction.js";
import { isReadable, isShown } from "../resource/visibility.js";
import { TIME_PER_ITEM } from "./bulk.js";
import { Call } from "./call.js";
import { typedFailure } from "./constraint-errors.js";
import type { Plan } from "./plan.js";
import { circumstancesOf, runMany, type RunOptions } from "./run.js";
import { isAuthorized } from "./steps/authorize.js";
import { castInput } from "./steps/cast.js";

export interface Selection {
  readonly filter: (row: RowSource) => Node;
  readonly maxRows: number;
  readonly input?: unknown;
}

/** Locks the matching rows, and runs the action on each as an atomic batch. */
export async function runWhere(
  plan: Plan,
  selection: Selection,
  options: RunOptions = {},
): Promise<Result<unknown[]>> {
  const circumstances = circumstancesOf(plan, options);
  const { caller, joined } = circumstances;
  if (!isAuthorized(plan, caller)) return failure(new Forbidden());
  const issues = await issuesOf(
    new Call(plan, { input: selection.input }, circumstances),
    selection,
  );
  if (issues.length > 0) return failure(new InvalidInput({ issues }));

  const { database } = plan.runtime;
  const { maxRows, input } = selection;
  const run = async (transaction: Transaction): Promise<Result<unknown[]>> => {
    await transaction.boundWaits(database.settings.timeouts.lock);
    const rows = await lockMatching(
      transaction.client,
      { caller, args: {} },
      matchingOf(plan, selection),
    );
    if (rows.length > maxRows) return failure(new TooManyRows({ limit: maxRows }));
    const items = rows.map((row) => ({ ...keyOf(plan, row), input }));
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
    await plan.runtime.ready();
    const settings = {
      joined,
      isolation: plan.action.isolation,
      extraTime: maxRows * TIME_PER_ITEM,
    };
    return await database.atomically(settings, { run, keep: ({ ok }) => ok });
  } catch (error) {
    return typedFailure(plan, error, joined?.client ?? "pool");
  }
}

function keyOf({ resource, keyTypes }: Plan, row: WireRow) {
  const record = toRecord(resource.model, row);
  return Object.fromEntries(Object.keys(keyTypes).map((name) => [name, record[name]]));
}

/** Bad input is an error whether or not any row matches. */
async function issuesOf(call: Call, { maxRows }: Selection) {
  await castInput.run(call, () => Promise.resolve({ ok: true, data: null }));
  const issues = call.issues.filter(({ path }) => path[0] === "input");
  const { maxBulkItems } = call.plan.runtime;
  if (Number.isInteger(maxRows) && maxRows >= 1 && maxRows <= maxBulkItems) return issues;
  return [
    ...issues,
    { path: ["maxRows"], code: "out_of_range", message: `must be from 1 to ${maxBulkItems}` },
  ];
}

function matchingOf({ resource, action, locks }: Plan, { filter, maxRows }: Selection) {
  const row = named(resource.model);
  const seesArchived = action.seesArchived === true || action.kind === "destroy";
  const shown = seesArchived ? constant(true) : isShown(resource, row);
  return {
    model: resource.model,
    visible: and(isReadable(resource, row), shown, filter(row)),
    limit: maxRows + 1,
    lock: locks.row ?? { strength: "noKeyUpdate" as const },
  };
}
