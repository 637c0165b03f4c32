/** The keys of advisory locks. They are a stored format: see docs/locks.md. */
import type { Field } from "../model/metadata.js";
import type { Model } from "../model/model.js";
import type { ValueType } from "../model/value-type.js";
import { fromWire, toWire, type Wire, type WireRow } from "../model/wire.js";
import { advisoryKey, type AdvisoryLock } from "../postgres/locks.js";
import type { Ordering } from "../resource/definition.js";
import { tenantOf } from "../resource/visibility.js";
import type { Call } from "./call.js";

/** One spelling for values that the database takes for equal, wherever they come from. */
function keyText(value: unknown, type: ValueType): Wire {
  const text = toWire(value, type);
  if (type.native === "citext") return text?.toLowerCase() ?? null;
  return type.native === "bpchar" ? (text?.replace(/ +$/, "") ?? null) : text;
}

const fieldText = (model: Model, row: WireRow, { name, type }: Field) =>
  keyText(fromWire(row[model.indexOf(name)], type), type);

/** The lock of the list that the row is in. */
export const listKey = (model: Model, { scope }: Ordering, row: WireRow) =>
  advisoryKey("sluice.list", model.table, ...scope.map((field) => fieldText(model, row, field)));

/** The advisory locks of a call, for each version of its row that is known. */
export function advisoryLocksOf(call: Call, rows: readonly WireRow[]): AdvisoryLock[] {
  const { resource, action, locks } = call.plan;
  const { model, tenancy, ordering } = resource;
  const tenant = tenancy ? [keyText(tenantOf(tenancy, call.caller), tenancy.field.type)] : [];
  const part = (name: string, row: WireRow) => {
    const type = action.args[name];
    return type ? keyText(call.args[name], type) : fieldText(model, row, model.field(name));
  };
  const named = action.namedLocks.flatMap(({ name, by, shared, timeout }) =>
    (rows.length > 0 ? rows : [[]]).map((row) => {
      const key = advisoryKey(name, ...tenant, ...by.map((each) => part(each, row)));
      return { key, shared, timeout };
    }),
  );
  const lists = ordering && locks.reorders ? rows.map((row) => listKey(model, ordering, row)) : [];
  return [...named, ...lists.map((key) => ({ key }))];
}
