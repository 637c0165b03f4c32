import type { ActionError } from "../errors/action-error.js";
import { DefinitionError } from "../errors/definition-error.js";
import type { Model } from "../model/model.js";
import type { WireRow } from "../model/wire.js";
import type { Transaction } from "../postgres/transaction.js";
import type { RowChange } from "../postgres/write/spec.js";
import { locksBefore, type Watch } from "./planning/watches.js";
import type { Runtime } from "./runtime.js";
import { traced } from "./tracing.js";

const NO_CALL = { caller: { actor: undefined, trusted: true }, args: {} };

function concerns({ model, fields, onInsert, onDelete }: Watch, { before, after }: RowChange) {
  if (!before) return onInsert;
  if (!after) return onDelete;
  return model.fields.some((field, index) => fields.has(field) && before[index] !== after[index]);
}

/** Takes the locks of each invariant that the changes could have broken, and then checks it. */
export async function brokenInvariant(
  runtime: Runtime,
  { client, root }: Transaction,
  changes: readonly RowChange[],
): Promise<ActionError | undefined> {
  const groups = [...new Set(changes.map(({ model }) => model))]
    .map((model) => affected(runtime, model, changes))
    .filter(({ watches }) => watches.length > 0);
  if (groups.length > 0 && root.isolation !== "read committed") {
    throw new DefinitionError(`Invariants cannot be checked in a ${root.isolation} transaction.`);
  }
  for (const { watches, rows } of groups) {
    for (const { name, locker } of locksBefore(watches)) {
      await traced("lock wait", () => locker().run(client, rows), { "sluice.lock": name });
    }
  }
  for (const { watches, rows } of groups) {
    for (const { check } of watches) {
      const error = await check().run(client, { ...NO_CALL, rows });
      if (error) return error;
    }
  }
  return undefined;
}

/** A row that has moved concerns both the parent that it left and the one that it joined. */
function affected(runtime: Runtime, model: Model, all: readonly RowChange[]) {
  const changes = all.filter((change) => change.model === model);
  const watches = runtime.watchesOver(model).filter((w) => changes.some((c) => concerns(w, c)));
  const rows = changes
    .filter((change) => watches.some((watch) => concerns(watch, change)))
    .flatMap(({ before, after }) => [before, after])
    .filter((row): row is WireRow => row !== undefined);
  return { watches, rows };
}
