import type { JoinTable } from "../model/metadata.js";
import type { Relation } from "../model/model.js";
import type { WireRow } from "../model/wire.js";
import { columnList, quote, tableOf } from "./names.js";
import { Parameters } from "./parameters.js";
import { type Client, run } from "./session.js";

/** Adds or removes the pairs of `source` and each of `targets`. A pair already so is passed over. */
export async function writeLinks(
  client: Client,
  { sourceFields, targetFields }: Relation,
  table: JoinTable,
  change: { link: "connect" | "disconnect"; source: WireRow; targets: readonly WireRow[] },
): Promise<void> {
  const parameters = new Parameters<null>();
  const pairs = `SELECT ${columnList(sourceFields, "source")}, ${columnList(targetFields, "target")}
    FROM (${parameters.rows(sourceFields, () => [change.source])}) AS source,
      (${parameters.rows(targetFields, () => change.targets)}) AS target`;
  const columns = `(${quote(table.sourceColumn)}, ${quote(table.targetColumn)})`;
  const text =
    change.link === "connect"
      ? `INSERT INTO ${tableOf(table)} ${columns} ${pairs} ORDER BY 2 ON CONFLICT DO NOTHING`
      : `DELETE FROM ${tableOf(table)} WHERE ${columns} IN (${pairs})`;
  await run(client, parameters.statement(text), null);
}
