/** Changed rows as messages. Servers of different releases exchange them, so the form is fixed. */
import type { Model } from "../../model/model.js";
import { identity, pick, type WireRow } from "../../model/wire.js";
import { tableOf } from "../../postgres/names.js";
import { notify } from "../../postgres/notify.js";
import type { Client } from "../../postgres/session.js";
import type { RowChange } from "../../postgres/write/spec.js";
import type { Runtime } from "../runtime.js";

/** A row before and after a transaction; null where it did not exist. */
type Pair = [before: WireRow | null, after: WireRow | null];

/** A message is a list of these. */
interface TableChanges {
  readonly table: string;
  readonly columns: readonly string[];
  readonly rows: readonly Pair[];
}

/** Tells the listeners of every server, if and when the transaction commits. */
export async function publish({ resources }: Runtime, client: Client, all: readonly RowChange[]) {
  const message = [...new Set(all.map(({ model }) => model))]
    .filter((model) => resources.get(model)?.subscribe)
    .map((model): TableChanges => {
      const own = all.filter((change) => change.model === model);
      const columns = model.fields.map(({ column }) => column);
      return { table: tableOf(model), columns, rows: netChanges(model, own) };
    })
    .filter(({ rows }) => rows.length > 0);
  if (message.length > 0) await notify(client, message);
}

/** One pair for each row, however often it was written. A row with a new key is another row. */
function netChanges(model: Model, changes: readonly RowChange[]): Pair[] {
  const pairs = new Map<string, Pair>();
  const note = (row: WireRow, before: WireRow | null, after: WireRow | null) => {
    const key = identity(pick(model, row, model.primaryKey));
    pairs.set(key, [(pairs.get(key) ?? [before])[0], after]);
  };
  for (const { before, after } of changes) {
    if (before) note(before, after ? filledIn(model, before, after) : before, null);
    if (after) note(after, null, after);
  }
  return [...pairs.values()].filter(([before, after]) => before ?? after);
}

/** A shifted row of an ordered list comes without its old position. */
const filledIn = ({ fields }: Model, before: WireRow, after: WireRow): WireRow =>
  before.map((wire, at) => wire ?? (fields[at]?.type.nullable ? null : (after[at] ?? null)));

/** The changes in a message that concern the models. Throws if the text is no such message. */
export function changesIn(text: string, models: readonly Model[]): RowChange[] {
  // Only `publish` writes to the channel.
  return (JSON.parse(text) as TableChanges[]).flatMap(({ table, columns, rows }) => {
    const model = models.find((each) => tableOf(each) === table);
    if (!model) return [];
    // During a deploy, the sender may know other columns than we do.
    const places = model.fields.map(({ column }) => columns.indexOf(column));
    const own = (row: WireRow | null) => (row ? places.map((at) => row[at] ?? null) : undefined);
    return rows.map(([before, after]) => ({ model, before: own(before), after: own(after) }));
  });
}
