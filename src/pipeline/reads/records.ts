/** Rows become records here, and lose the fields that their caller may not read. */
import { isConstant, named } from "../../expression/build.js";
import type { Caller, Node } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import type { Model, Values } from "../../model/model.js";
import { pick, toRecord, toWireRow, type WireRow } from "../../model/wire.js";
import { evaluator } from "../../postgres/evaluate.js";
import type { SortKey } from "../../postgres/reads/keyset.js";
import { rowsSelector, type Selection } from "../../postgres/reads/select.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { isFieldReadable, isReadable } from "../../resource/visibility.js";
import type { Runtime } from "../runtime.js";
import { prepared } from "./prepared.js";
import type { Batch } from "./scope.js";

/** A record has no microseconds and only one kind of null, so later reads start from its row. */
const rowsBehind = new WeakMap<Values, WireRow>();

/** Some fields of a record, which may also be one that a write or a user's resolver gave. */
export function wiresOf(model: Model, record: Values, fields: readonly Field[]): WireRow {
  const row = rowsBehind.get(record);
  return row ? pick(model, row, fields) : toWireRow(fields, record);
}

/** For each field with a read rule, whether the caller may read it. */
const fieldVerdicts = (resource: ResourceDefinition): Node[] =>
  [...resource.fieldRules.keys()].map((field) =>
    isFieldReadable(resource, field, named(resource.model)),
  );

function recordOf({ model, fieldRules }: ResourceDefinition, row: WireRow, verdicts: WireRow) {
  const hidden = [...fieldRules.keys()].filter((_, index) => verdicts[index] !== "true");
  const shown = row.slice();
  for (const { name } of hidden) shown[model.indexOf(name)] = null;
  const record = toRecord(model, shown);
  // A list would otherwise be an empty one.
  for (const { name } of hidden) record[name] = null;
  rowsBehind.set(record, shown);
  return record;
}

export interface Found {
  readonly record: Values;
  /** The values of the order's keys. */
  readonly place: WireRow;
}

/** Reads the first `limit` records of a selection, for each key. */
export function recordsBatch(
  resource: ResourceDefinition,
  selection: Selection,
  { order, limit, args = {} }: { order: readonly SortKey[]; limit: number; args?: Values },
): Batch<Found[]> {
  const select = rowsSelector(selection, { order, limit, extras: fieldVerdicts(resource) });
  return {
    run: async (client, source) =>
      (await select(client, { ...source, args })).map((rows) =>
        rows.map(({ row, extras, place }) => ({ record: recordOf(resource, row, extras), place })),
      ),
    rowsIn: (found) => found.length,
  };
}

const judgeOf = prepared((_, resource: ResourceDefinition) => {
  const verdicts = [isReadable(resource, named(resource.model)), ...fieldVerdicts(resource)];
  const open = verdicts.every((verdict) => isConstant(verdict, true));
  return open ? verdicts.map(() => "true") : evaluator(resource.model, verdicts);
});

/**
 * For each row in hand, whether or not it is archived or still in its table: its record as the
 * caller may read it, or null if they may not.
 */
export async function readableRecords(
  runtime: Runtime,
  resource: ResourceDefinition,
  caller: Caller,
  rows: readonly WireRow[],
): Promise<(Values | null)[]> {
  if (rows.length === 0 || !resource.rules.read.allows(caller)) return rows.map(() => null);
  const judge = judgeOf(runtime.resources, resource);
  const verdicts = Array.isArray(judge)
    ? rows.map(() => judge)
    : await runtime.read(undefined, (client) => judge(client, { caller, args: {}, rows }));
  return rows.map((row, index) => {
    const [readable, ...fields] = verdicts[index] ?? [];
    return readable === "true" ? recordOf(resource, row, fields) : null;
  });
}
