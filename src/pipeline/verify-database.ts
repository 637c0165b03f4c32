import { placesIn, reachOf } from "../expression/analyze.js";
import { type Model, names, type Relation } from "../model/model.js";
import type { Catalog } from "../postgres/catalog.js";
import type { Plan } from "./plan.js";
import { ownExpressions } from "./planning/refusals.js";
import type { Runtime } from "./runtime.js";

/** Something about the database that does not fit the definitions. */
export interface Finding {
  readonly resource: string;
  readonly problem: string;
  readonly fix: string;
}

export const describeFinding = ({ resource, problem, fix }: Finding) =>
  `${resource}: ${problem} ${fix}`;

/** What would make actions wrong without making them fail, and so stops the app from starting. */
export function unsoundness(runtime: Runtime, catalog: Catalog): Finding[] {
  const missing = [...runtime.resources.keys()].filter((model) => !catalog.hasTable(model));
  if (missing.length > 0) {
    return missing.map(({ name, table }) => ({
      resource: name,
      problem: `there is no table "${table}".`,
      fix: "Apply the Prisma migrations, and check the connection's schema.",
    }));
  }
  const watched = runtime.watches.flatMap(({ invariant, edge }) =>
    edge ? missingForeignKey(`${invariant.model.name}.${invariant.name}`, edge, catalog) : [],
  );
  const guarded = runtime.plans.flatMap(({ name, resource, action }) =>
    placesIn(reachOf(resource.model, ownExpressions(action))).flatMap(({ path }) =>
      path.slice(-1).flatMap((edge) => missingForeignKey(name, edge, catalog)),
    ),
  );
  return [
    ...runtime.plans.flatMap((plan) => upsertFindings(plan, catalog)),
    ...watched,
    ...guarded,
  ];
}

/** Only a warning at start-up, since a migration may add the constraint after the code is out. */
export function unknownConstraints({ resources }: Runtime, catalog: Catalog): Finding[] {
  const known = new Set(catalog.constraints.map(({ declaredName }) => declaredName));
  return [...resources.values()].flatMap(({ name, model, constraints }) =>
    [...constraints.keys()]
      .filter((constraint) => !known.has(constraint))
      .map((constraint) => {
        const own = new Set(catalog.constraintsOf(model).map(({ declaredName }) => declaredName));
        return {
          resource: name,
          problem: `it maps the constraint "${constraint}", which the database does not have.`,
          fix: `Add it, or correct its name. The table has: ${[...own].join(", ")}.`,
        };
      }),
  );
}

function missingForeignKey(resource: string, edge: Relation, catalog: Catalog): Finding[] {
  const [model, fields]: [Model, Relation["sourceFields"]] = edge.ownsKey
    ? [edge.source, edge.sourceFields]
    : [edge.target, edge.targetFields];
  if (edge.joinTable || catalog.hasForeignKey(model, fields)) return [];
  const problem = `its locks rest on a foreign key on ${model.name}(${names(fields)}), and there is none.`;
  return [{ resource, problem, fix: 'Add it, and do not use relationMode = "prisma".' }];
}

function upsertFindings({ name, resource, action }: Plan, catalog: Catalog): Finding[] {
  if (action.kind !== "upsert") return [];
  const finding = (problem: string, fix: string) => [{ resource: name, problem, fix }];
  const key = `(${names(action.key)})`;
  const [index, other] = catalog.arbiters(resource.model, action.key);
  if (!index) {
    return finding(
      `no unique index on ${key} can decide a conflict.`,
      "Add one that is not deferrable.",
    );
  }
  if (index.predicate !== null && other && other.predicate !== index.predicate) {
    return finding(
      `several partial indexes are on ${key}.`,
      "Keep one, or add one with no predicate.",
    );
  }
  const nullable = action.key.find((f) => f.type.nullable && !action.required.includes(f));
  if (!nullable || index.nullsEqual) return [];
  return finding(
    `"${nullable.name}" may be NULL, which never conflicts, so duplicates would pile up.`,
    `Use .require("${nullable.name}"), or make the index NULLS NOT DISTINCT.`,
  );
}
