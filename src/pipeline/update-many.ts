import { refuse, within } from "../errors/definition-error.js";
import { type Refusal, refusalsIn } from "../expression/analyze.js";
import { and, constant, named } from "../expression/build.js";
import { resolve } from "../expression/callback.js";
import { conditionOf } from "../expression/expression.js";
import type { Caller } from "../expression/node.js";
import { rowExpressions } from "../expression/rows.js";
import { clientDefault } from "../model/defaults.js";
import type { Field } from "../model/metadata.js";
import type { WriteSpec } from "../postgres/write/spec.js";
import { writer } from "../postgres/write/statement.js";
import { assignmentsOf } from "../resource/action-builder.js";
import type { ResourceDefinition } from "../resource/definition.js";
import { inTenant } from "../resource/visibility.js";
import type { Attempt } from "./call.js";
import { fitRefusals } from "./planning/fit.js";
import { newReferenceRefusal } from "./planning/references.js";
import { automaticValues, isFound } from "./planning/values.js";
import type { Runtime } from "./runtime.js";

export interface Update {
  readonly where: unknown;
  readonly set: unknown;
}

function specOf(runtime: Runtime, resource: ResourceDefinition, { where, set }: Update): WriteSpec {
  const { model, tenancy, ordering } = resource;
  const scope = { row: rowExpressions(named(model)) };
  const assigned = assignmentsOf(model, resolve(set, scope));
  const managed = [tenancy?.field, ordering?.position, ...(ordering?.scope ?? [])];
  const taken = assigned.find(([field]) => managed.includes(field));
  if (taken) refuse(`"${taken[0].name}" can only be changed by an action.`);
  if (assigned.length === 0) refuse("expected at least one field to set.");

  const next = new Map([...automaticValues(resource), ...assigned]);
  const refusals = [
    ...assigned.flatMap(([, value]) => refusalsIn(value)),
    ...foreignReferences(runtime, resource, next),
    ...[...next].flatMap(([field, value]) => fitRefusals(model, field, value)),
  ];
  return {
    model,
    find: {
      key: new Map(),
      scope: inTenant(resource, named(model)),
      visible: conditionOf(resolve(where, scope)),
      lock: { strength: "noKeyUpdate" },
    },
    given: new Map(),
    incoming: new Map(),
    next,
    refusals: refusals.map(({ when, raise }) => ({ when: and(isFound(model), when), raise })),
    updates: { fields: [...next.keys()], when: constant(true) },
  };
}

/** Policies do not apply here, but tenancy always does. */
function foreignReferences(
  runtime: Runtime,
  resource: ResourceDefinition,
  next: WriteSpec["next"],
): Refusal[] {
  return [...resource.model.relations.values()].flatMap((relation) => {
    const owner = runtime.resources.get(relation.target);
    const written = relation.ownsKey && relation.sourceFields.some((field) => next.has(field));
    if (!written || !owner?.tenancy) return [];
    return newReferenceRefusal({ runtime, resource }, relation, (row) => inTenant(owner, row));
  });
}

/** Throws the error of an `error()` that applies to any row, and then writes none. */
export async function updateMany(
  { runtime, caller, attempt }: { runtime: Runtime; caller: Caller; attempt: Attempt },
  resource: ResourceDefinition,
  update: Update,
): Promise<number> {
  const { model } = resource;
  const spec = within(`updateMany(${model.name})`, () => specOf(runtime, resource, update));
  const now = new Date();
  const { transaction } = attempt;
  const source = {
    calls: [{ caller, args: {}, generated: (field: Field) => clientDefault(field, now) }],
    lockTimeout: runtime.database.settings.timeouts.lock,
  };
  const answers = await transaction.inTurn(() =>
    writer(spec, "one").run(transaction.client, source),
  );
  const refused = answers.find((answer) => answer?.refused)?.refused;
  if (refused) throw refused;
  let count = 0;
  for (const answer of answers) {
    if (!answer || answer.refused || !answer.wrote) continue;
    attempt.rowChanges.push({ model, before: answer.before, after: answer.after });
    count++;
  }
  return count;
}
