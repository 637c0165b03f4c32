import type { Result } from "../../errors/result.js";
import { cast } from "../../model/cast.js";
import type { Model } from "../../model/model.js";
import { toWire, type WireRow } from "../../model/wire.js";
import { orderedList, type OrderedList } from "../../postgres/ordered-list.js";
import type { Ordering } from "../../resource/definition.js";
import type { Attempt, Call } from "../call.js";
import { listKey } from "../lock-keys.js";
import type { Next, PlanStep } from "../plan.js";

const lists = new WeakMap<Ordering, OrderedList>();

export function listOf(model: Model, ordering: Ordering): OrderedList {
  const list = lists.get(ordering) ?? orderedList(model, ordering);
  lists.set(ordering, list);
  return list;
}

/** Moves the rows of one list aside, and returns the function that moves them into place. */
export async function shift(
  { transaction: { client }, rowChanges }: Attempt,
  model: Model,
  ordering: Ordering,
  parking: Parameters<OrderedList["park"]>[1],
) {
  const list = listOf(model, ordering);
  const parked = await list.park(client, parking);
  const settle = async () => {
    const at = model.indexOf(ordering.position.name);
    for (const after of await list.settle(client, parking.list, parked)) {
      const before: WireRow = after.with(at, null);
      rowChanges.push({ model, before, after });
    }
  };
  return { gap: parked.gap, settle };
}

/** Makes room for the row in the list that it enters, and closes up the one that it leaves. */
export const keepOrder: PlanStep = {
  name: "shift the ordered list",
  run(call, next) {
    if (call.plan.action.kind !== "upsert") return reorder(call, next);
    // Only the write knows whether an upsert's condition holds, and by then the list has moved.
    const changed = (result: Result) => result.ok && result.outcome !== "unchanged";
    return call.current.transaction.attempt(() => reorder(call, next), changed);
  },
};

async function reorder(call: Call, next: Next): Promise<Result> {
  const { resource, action, updatable } = call.plan;
  const { model, ordering } = resource;
  const attempt = call.current;
  if (!ordering || !attempt.locked) return next();
  const { stored: subject, next: intended } = attempt.locked;
  const { position } = ordering;

  const enters = action.kind !== "destroy";
  const stays =
    enters && subject && listKey(model, ordering, subject) === listKey(model, ordering, intended);
  const gap = toWire(call.changes[position.name], position.type) ?? undefined;
  if (stays && (gap === undefined || !updatable.has(position))) return next();

  const left =
    subject &&
    !stays &&
    (await shift(attempt, model, ordering, { list: subject, subject, gap: undefined }));
  const entered =
    enters && (await shift(attempt, model, ordering, { list: intended, subject, gap }));
  if (entered) call.changes[position.name] = cast(entered.gap, position.type);
  const result = await next();
  if (!result.ok || result.outcome === "unchanged") return result;
  if (left) await left.settle();
  if (entered) await entered.settle();
  return result;
}
