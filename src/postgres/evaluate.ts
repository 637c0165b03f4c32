/** Expressions over rows that are in hand, whether or not they are still in their table. */
import type { ActionError } from "../errors/action-error.js";
import type { Refusal } from "../expression/analyze.js";
import type { CallValues, Node } from "../expression/node.js";
import type { Model } from "../model/model.js";
import { fromWire, type WireRow } from "../model/wire.js";
import { Compiler, environmentFor } from "./compile.js";
import { ORDINAL, Parameters } from "./parameters.js";
import { type Client, jsonList, run } from "./session.js";
import { textArray } from "./values.js";

interface Source extends CallValues {
  readonly rows: readonly WireRow[];
}

/** Prepares a statement that gives the value of each node for each row, in order. */
export function evaluator(model: Model, nodes: readonly Node[]) {
  const parameters = new Parameters<Source>();
  const compiler = new Compiler(environmentFor(parameters, "stored"));
  const values = textArray(nodes.map((node) => compiler.text(node)));
  const rows = parameters.rows(model.fields, (source) => source.rows);
  const list = jsonList(values, `(${rows}) AS stored ORDER BY ${ORDINAL}`);
  const statement = parameters.statement(`SELECT ${list}::text AS json`);
  return (client: Client, source: Source) => run<WireRow[], Source>(client, statement, source);
}

/** The error for what `Compiler.refusal` selected. */
export function refusalError(
  refusals: readonly Refusal[],
  [index, ...wires]: WireRow,
): ActionError {
  const raise = refusals[Number(index)]?.raise;
  if (!raise) throw new RangeError("The statement chose a refusal that it was not given.");
  const values = Object.entries(raise.fields).map(([name, { type }], at): [string, unknown] => [
    name,
    fromWire(wires[at], type),
  ]);
  return raise.build(Object.fromEntries(values));
}
