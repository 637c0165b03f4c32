import { placesIn, reachOf } from "../expression/analyze.js";
import { type Model, names, reverse, sameMembers } from "../model/model.js";
import { findRows, readLayout, type TableLayout } from "../postgres/inspect.js";
import type { Invariant } from "../resource/definition.js";
import { type AppBase, runtimeOf } from "./app.js";
import type { Runtime } from "./runtime.js";
import { type Finding, unknownConstraints, unsoundness } from "./verify-database.js";

const EXAMPLES = 5;

/** Compares an app's definitions with its live database, which it only reads. */
export async function checkDatabase(app: AppBase): Promise<Finding[]> {
  const runtime = runtimeOf(app);
  const { database, invariants } = runtime;
  const catalog = await database.refreshCatalog();
  const findings = unsoundness(runtime, catalog);

  const layouts = new Map<Model, TableLayout>();
  for (const model of new Set([...runtime.resources.keys(), ...invariants.flatMap(modelsOf)])) {
    const layout = await database.read((client) => readLayout(client, model));
    const missing = model.fields.filter(({ column }) => !layout.columns.includes(column));
    if (missing.length === 0) layouts.set(model, layout);
    // A resource's missing table is among the findings already.
    else if (layout.columns.length > 0 || !runtime.resources.has(model)) {
      const columns = missing.map(({ column }) => `"${column}"`).join(", ");
      const problem = `its table "${model.table}" lacks ${columns}.`;
      findings.push({ resource: model.name, problem, fix: "Apply the Prisma migrations." });
    }
  }

  findings.push(...unknownConstraints(runtime, catalog), ...unindexedForeignKeys(runtime, layouts));
  for (const invariant of invariants) {
    const readable = modelsOf(invariant).every((model) => layouts.has(model));
    if (readable) findings.push(...(await brokenRows(runtime, invariant)));
  }
  return findings;
}

const modelsOf = ({ model, broken }: Invariant) =>
  placesIn(reachOf(model, [broken.when])).map(({ reach }) => reach.model);

/** Whichever way an invariant follows a foreign key, some check goes from parent to children. */
function unindexedForeignKeys(runtime: Runtime, layouts: ReadonlyMap<Model, TableLayout>) {
  const keys = runtime.watches.flatMap(({ edge }) =>
    edge ? [edge.ownsKey ? edge : reverse(edge)] : [],
  );
  return [...new Set(keys)].flatMap(({ source, sourceFields }): Finding[] => {
    const wanted: (string | null)[] = sourceFields.map(({ column }) => column);
    const indexed = layouts
      .get(source)
      ?.indexes.some(
        ({ columns, unique }) =>
          sameMembers(columns.slice(0, wanted.length), wanted) ||
          (unique && columns.every((column) => wanted.includes(column))),
      );
    if (indexed !== false) return [];
    const list = names(sourceFields);
    const problem = `an invariant follows (${list}), which has no index, so its check scans the table while holding locks.`;
    return [{ resource: source.name, problem, fix: `Add @@index([${list}]) to ${source.name}.` }];
  });
}

async function brokenRows(runtime: Runtime, invariant: Invariant): Promise<Finding[]> {
  const { model, name, broken } = invariant;
  const { count, keys } = await runtime.database.read((client) =>
    findRows(client, model, broken.when, EXAMPLES),
  );
  if (count === 0) return [];
  const examples = [...keys.map((key) => key.join("/")), ...(count > EXAMPLES ? ["…"] : [])];
  const rows = count === 1 ? "1 row breaks" : `${count} rows break`;
  return [
    {
      resource: `${model.name}.${name}`,
      problem: `${rows} it: ${examples.join(", ")}`,
      fix: "Correct the rows. Until then, actions that have to check them will be refused.",
    },
  ];
}
