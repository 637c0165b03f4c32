import { refuse } from "../../errors/definition-error.js";
import { isRequired } from "../../model/defaults.js";
import type { Field } from "../../model/metadata.js";
import type { ActionDefinition, NestedWrite, Phase } from "../../resource/definition.js";
import type { ResourceDefinition, StepDefinition } from "../../resource/definition.js";
import type { Subject } from "../plan.js";
import type { Runtime } from "../runtime.js";

const WRITING_PHASES: readonly Phase[] = [
  "change",
  "use",
  "beforeTransaction",
  "aroundAction",
  "beforeAction",
];

export const stepsAt = ({ steps }: ActionDefinition, ...phases: Phase[]) =>
  steps.filter(({ phase }) => phases.includes(phase));

/** Whether users' code runs in the transaction before the write, and so may read the stored row. */
export const runsCodeFirst = (action: ActionDefinition) =>
  action.run !== undefined || stepsAt(action, "check", "aroundAction", "beforeAction").length > 0;

/** Whether users' code gets the transaction's client, and so may hit any constraint. */
export const runsCodeInTransaction = (action: ActionDefinition) =>
  runsCodeFirst(action) || stepsAt(action, "afterAction").length > 0;

/** The fields that a step may set. */
export function writesOf(step: StepDefinition, { model, tenancy }: ResourceDefinition): Field[] {
  if (!WRITING_PHASES.includes(step.phase)) return [];
  return model.fields.filter(
    (f) => f !== tenancy?.field && (step.writes?.includes(f.name) ?? true),
  );
}

export function subjectOf(
  runtime: Runtime,
  resource: ResourceDefinition,
  action: ActionDefinition,
  parent?: NestedWrite,
): Subject {
  const { model, tenancy } = resource;
  const link = parent?.relation.targetFields.filter((field) => field !== tenancy?.field) ?? [];
  const sets = parent?.link !== undefined || action.kind === "create" || action.kind === "upsert";
  const inherited = link.filter((f) => sets && (parent?.link !== "disconnect" || f.type.nullable));
  const accepted = action.accepted.filter((field) => !link.includes(field));
  const writes = action.kind !== "generic" && action.kind !== "destroy";
  const writable = new Set([
    ...accepted,
    ...inherited,
    ...action.assignments.keys(),
    ...(writes ? action.steps.flatMap((step) => writesOf(step, resource)) : []),
    ...(writes && action.run ? model.fields : []),
  ]);
  if (action.kind === "create" || action.kind === "upsert")
    verifyInsert(resource, action, writable);
  const updatable = new Set(updatableFields(resource, action, writable));
  return { runtime, resource, action, parent, accepted, inherited, writable, updatable };
}

function updatableFields(
  { model, ordering }: ResourceDefinition,
  { kind, key, updates, conflictAssignments }: ActionDefinition,
  writable: ReadonlySet<Field>,
): Field[] {
  if (kind !== "update" && kind !== "upsert") return [];
  const taken = [...writable].filter(
    (field) =>
      kind === "update" ||
      (updates?.includes(field) ?? !(key.includes(field) || model.primaryKey.includes(field))),
  );
  const fields = [...taken, ...conflictAssignments.keys()];
  const changesList = ordering?.scope.some((field) => fields.includes(field));
  return ordering && changesList ? [...fields, ordering.position] : fields;
}

function verifyInsert(
  { model, tenancy, ordering }: ResourceDefinition,
  { key, updates = [] }: ActionDefinition,
  writable: ReadonlySet<Field>,
): void {
  const provided = (field: Field) =>
    writable.has(field) || field === tenancy?.field || field === ordering?.position;
  const missing = [...model.fields.filter(isRequired), ...key, ...updates].find(
    (f) => !provided(f),
  );
  if (missing) refuse(`nothing gives "${missing.name}" a value. Accept it, or set it.`);
}
