/** The write step, for one call or many: as few statements as give the result of one by one. */
import { Busy } from "../errors/built-in.js";
import { faultOf, sqlState } from "../postgres/faults.js";
import type { Client } from "../postgres/session.js";
import type { Answer, Writer } from "../postgres/write/statement.js";
import type { Call } from "./call.js";
import { blameInput } from "./constraint-errors.js";
import type { Plan } from "./plan.js";
import type { Shape } from "./planning/statements.js";

export interface WriteAll {
  /** Runs one statement in such a way that its failure leaves the session usable. */
  attempt<T>(statement: (client: Client) => Promise<T>): Promise<T>;
  readonly lockTimeout: number;
  answered(call: Call, answer: Answer): void;
  /** The call's own statement failed. */
  failed(call: Call, error: unknown): unknown;
}

interface Pending {
  readonly call: Call;
  readonly shape: Shape;
  readonly row: string | undefined;
}

/** A rival has to insert and delete the same key again and again to cause even a few. */
const MAX_IDLE_ROUNDS = 10;

/** Throws what is no one call's fault, such as a lock timeout; earlier answers stand. */
export function writeAll(plan: Plan, calls: readonly Call[], how: WriteAll): Promise<void> {
  const { statements } = plan;
  if (!statements) throw new TypeError(`${plan.name} has no write.`);
  const alone = calls.length === 1;
  const pending = calls.map((call) => ({
    call,
    shape: statements.shapeFor(call),
    row: alone ? undefined : statements.rowOf(call),
  }));
  return writePending(plan, pending, how);
}

async function writePending(plan: Plan, all: readonly Pending[], how: WriteAll): Promise<void> {
  let pending = all;
  for (let idleRounds = 0; pending[0];) {
    const { batch, writer } = nextRound(plan, pending[0], pending);
    const source = { calls: batch.map(({ call }) => call), lockTimeout: how.lockTimeout };
    const done = new Set<Pending>();
    try {
      const answers = await how.attempt((client) => writer.run(client, source));
      batch.forEach((entry, index) => {
        const answer = answers[index];
        if (!answer) return;
        done.add(entry);
        how.answered(entry.call, answer);
      });
    } catch (error) {
      // Only if the database has refused the statement is it certain that nothing was written.
      if (!sqlState(error) || faultOf(error)) throw error;
      if (batch.length > 1) return bisect(plan, pending, how);
      done.add(pending[0]);
      await how.failed(pending[0].call, blameInput(pending[0].call, error));
    }
    idleRounds = done.size > 0 ? 0 : idleRounds + 1;
    if (idleRounds === MAX_IDLE_ROUNDS) throw new Busy();
    pending = done.size === pending.length ? [] : pending.filter((entry) => !done.has(entry));
  }
}

/** Finds the calls that a constraint objects to, and keeps the order of all. */
async function bisect(plan: Plan, pending: readonly Pending[], how: WriteAll): Promise<void> {
  const middle = pending.length >> 1;
  await writePending(plan, pending.slice(0, middle), how);
  await writePending(plan, pending.slice(middle), how);
}

/** The calls that can share the next statement. The first that is pending is always among them. */
function nextRound(plan: Plan, first: Pending, pending: readonly Pending[]) {
  const { shape } = first;
  const freedom = pending.length > 1 ? freedomOf(plan, shape) : undefined;
  if (!freedom) return { batch: [first], writer: shape.one() };

  const batch: Pending[] = [];
  const taken = new Set<string | undefined>();
  const waiting = new Set<string | undefined>();
  let repeats = false;
  for (const entry of pending) {
    const repeat = entry.row !== undefined && taken.has(entry.row);
    if (entry.shape === shape && !waiting.has(entry.row) && (!repeat || freedom.folds)) {
      batch.push(entry);
      taken.add(entry.row);
      repeats ||= repeat;
    } else if (freedom.overtakes) waiting.add(entry.row);
    else break;
  }
  const writer: Writer = batch.length === 1 ? shape.one() : repeats ? shape.folded() : shape.many();
  return { batch, writer };
}

interface Freedom {
  /** Whether a call may go before an earlier one that is about another row. */
  readonly overtakes: boolean;
  /** Whether calls about one row may share a statement. */
  readonly folds: boolean;
}

const freedoms = new WeakMap<Shape, { catalog: object; freedom: Freedom | undefined }>();

/** How far the database lets calls be rearranged unnoticed. Undefined if not at all. */
function freedomOf({ runtime, action, writable }: Plan, shape: Shape): Freedom | undefined {
  const { catalog } = runtime.database;
  if (!catalog) return undefined;
  const known = freedoms.get(shape);
  if (known?.catalog === catalog) return known.freedom;

  const { model, find, updates } = shape.spec;
  const updated = updates?.fields ?? [];
  const key = [...(find?.key ?? [])];
  const entangled =
    shape.readsOwnTable ||
    catalog.linksRows(model, updated) ||
    key.some(([, node]) => node.kind !== "input");
  // Of two inserts that collide in another unique index, the earlier must win.
  const others = [...writable].filter((field) => !find?.key.has(field));
  const competes = catalog
    .constraintsOf(model)
    .some(
      ({ kind, columns }) =>
        (kind === "unique" || kind === "exclusion") &&
        others.some((f) => columns.includes(f.column)),
    );
  // Only for these kinds are values that the database takes for equal also spelled alike.
  const plainKey = key.every(([{ type }]) =>
    /^(text|varchar|uuid|int\d|enum|date)$/.test(type.native),
  );
  const freedom = entangled
    ? undefined
    : {
        overtakes: action.kind !== "create" && !competes,
        folds: action.kind === "update" && plainKey && !catalog.watchesUpdates(model, updated),
      };
  freedoms.set(shape, { catalog, freedom });
  return freedom;
}
