/** Takes an action's locks in the one order that all actions keep: named, parents, row, further. */
import { identity, fromWire, pick, type WireRow } from "../../model/wire.js";
import { Conflict } from "../../postgres/faults.js";
import { takeAdvisoryLocks } from "../../postgres/locks.js";
import type { Preview } from "../../postgres/write/preview.js";
import type { Call } from "../call.js";
import { blameInput } from "../constraint-errors.js";
import { advisoryLocksOf } from "../lock-keys.js";
import type { PlanStep } from "../plan.js";
import type { RelatedRowLock } from "../planning/locks.js";
import { invalidReference } from "../planning/references.js";
import { traced } from "../tracing.js";

/** Each try holds the locks of all that the earlier ones saw, so few are ever needed. */
const MAX_TRIES = 10;

export const takeLocks: PlanStep = {
  name: "take locks",
  async run(call, next) {
    await traced("lock wait", () => lockAll(call));
    return next();
  },
};

/** A hook may have pointed the row at another parent, or another list. */
export const relockIfMoved: PlanStep = {
  name: "take locks again if hooks have moved the row",
  async run(call, next) {
    const { plan, changes, current } = call;
    const moved = plan.locks.deciding.some(
      (field) =>
        plan.action.assignments.has(field) ||
        changes[field.name] !== current.locked?.changes[field.name],
    );
    if (moved) await traced("lock wait", () => lockAll(call));
    return next();
  },
};

/** Runs the first half of the call's statement, and throws its refusal if it has one. */
export async function look(call: Call, how: "peek" | "preview" | "judge"): Promise<Preview> {
  const statement = call.plan.statements?.shapeFor(call)[how]();
  if (!statement) throw new TypeError(`${call.plan.name} has no row.`);
  const seen = await statement
    .run(call.current.transaction.client, { calls: [call], lockTimeout: 0 })
    .catch((error: unknown) => {
      throw blameInput(call, error);
    });
  if (seen.refused) throw seen.refused;
  return seen;
}

const versionsOf = ({ stored, next }: Preview) => (stored ? [stored, next] : [next]);

async function lockAll(call: Call): Promise<void> {
  const { locks } = call.plan;
  const attempt = call.current;
  if (locks.deciding.length === 0) {
    await takeAdvisoryLocks(attempt.transaction.client, advisoryLocksOf(call, [[]]));
    if (!locks.previews) return;
  }
  const seen =
    locks.deciding.length === 0 ? await look(call, "preview") : await lockAroundRow(call);
  await lockRelated(call, locks.further, [seen]);
  attempt.locked = { ...seen, changes: { ...call.changes } };
}

/**
 * What to lock first depends on the row, which may move until it is locked itself. If it has
 * moved, taking the further locks now would break the order, so all are given up and taken anew.
 */
async function lockAroundRow(call: Call): Promise<Preview> {
  const { locks, resource } = call.plan;
  const { transaction } = call.current;
  const first = await look(call, "peek");
  const seen = [first];
  const lockAhead = async () => {
    await takeAdvisoryLocks(transaction.client, advisoryLocksOf(call, seen.flatMap(versionsOf)));
    await lockRelated(call, locks.parents, seen);
  };
  if (!locks.row) {
    await lockAhead();
    return first;
  }

  const place = (row: WireRow) => identity(pick(resource.model, row, locks.deciding));
  const covered = (now: Preview) => {
    const known = seen.flatMap(versionsOf).map(place);
    // What was loaded belongs to the latest look.
    const loaded = !locks.parents.some(({ load }) => load) || place(now.next) === known.at(-1);
    return loaded && versionsOf(now).every((row) => known.includes(place(row)));
  };
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const now = await transaction.attempt(
      () => lockAhead().then(() => look(call, "preview")),
      covered,
    );
    if (covered(now)) return now;
    seen.push(now);
  }
  throw new Conflict();
}

async function lockRelated(call: Call, locks: readonly RelatedRowLock[], seen: readonly Preview[]) {
  const { transaction, related } = call.current;
  const { resource } = call.plan;
  const latest = seen.slice(-1).map(({ next }) => next);
  for (const { locker, load } of locks) {
    const [row] = await locker().run(transaction.client, load ? latest : seen.flatMap(versionsOf));
    if (!load) continue;
    const { relation, fields } = load;
    const link = latest.flatMap((next) => pick(resource.model, next, relation.sourceFields));
    if (!row && relation.ownsKey && !link.includes(null))
      throw invalidReference(call.plan, relation);
    const values = fields.map(({ name, type }, index) => [name, fromWire(row?.[index], type)]);
    related[relation.name] = row ? Object.fromEntries(values) : null;
  }
}
