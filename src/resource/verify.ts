import { refuse } from "../errors/definition-error.js";
import { descendants } from "../expression/node.js";
import { cast } from "../model/cast.js";
import { Problem } from "../model/problem.js";
import type { Owner } from "./action-builder.js";
import { type ActionDefinition, expressionsOf } from "./definition.js";

const RESERVED_PARAMS = ["input", "idempotencyKey", "dryRun"];

/** Refuses an action whose parts do not fit together, or that would be accepted and ignored. */
export function verifyAction(action: ActionDefinition, resource: Owner): void {
  if (!/^[a-z]\w*$/i.test(action.name)) refuse("an action's name must be a GraphQL name.");
  verifyInput(action, resource);
  verifyWrites(action, resource);
  verifySteps(action, resource);
  verifyLocks(action, resource);
  if (action.kind === "generic") {
    if (!action.run) refuse("a generic action needs .run().");
    if ((action.rule ?? resource.rules.write).where) {
      refuse("a generic action has no row for a policy's where; give it a .policy() of its own.");
    }
  }
  if (action.idempotent && !(action.idempotent.seconds > 0)) {
    refuse("idempotent() needs a positive number of seconds.");
  }
}

const inputsOf = ({ accepted, args, nested, links }: ActionDefinition) => [
  ...accepted.map(({ name }) => name),
  ...Object.keys(args),
  ...[...nested, ...links].map(({ input }) => input),
];

function verifyInput(action: ActionDefinition, owner: Owner) {
  const { kind, key, accepted } = action;
  const inputs = inputsOf(action);
  const repeated = inputs.find((name, index) => inputs.indexOf(name) !== index);
  if (repeated) refuse(`two of its inputs are named "${repeated}".`);
  const reserved = kind !== "upsert" && key.find(({ name }) => RESERVED_PARAMS.includes(name));
  if (reserved) refuse(`it cannot find its row by a field named "${reserved.name}".`);
  for (const field of [owner.tenancy?.field, owner.version]) {
    if (field && accepted.includes(field))
      refuse(`"${field.name}" is set by Sluice, not by input.`);
  }
  for (const [name, type] of Object.entries(action.args)) {
    const value = type.default === undefined ? undefined : cast(type.default, type);
    if (value instanceof Problem) refuse(`the default of "${name}" ${value.toString()}.`);
  }
  for (const node of expressionsOf(action).flatMap(descendants)) {
    if (node.kind === "raise" && node.input !== undefined && !inputs.includes(node.input)) {
      refuse(`invalid() names "${node.input}", which is not among its inputs.`);
    }
  }
}

/** A step is skipped when its fields are missing, so one that can never get them would never run. */
function verifySteps(action: ActionDefinition, { model }: Owner) {
  const given = new Set(inputsOf(action));
  for (const step of action.steps.filter(({ phase }) => /^(change|validate)$/.test(phase))) {
    const missing = step.fields.find((name) => !given.has(name));
    if (missing && !step.common && !(step.evenIfMissing && step.phase === "change")) {
      refuse(
        `"${step.name}" needs "${missing}", which no input or earlier change gives. Accept it.`,
      );
    }
    if (step.phase !== "change") continue;
    for (const name of step.writes ?? model.fields.map((field) => field.name)) given.add(name);
  }
}

function verifyWrites(action: ActionDefinition, { model, tenancy, ordering }: Owner) {
  const assigned = [...action.assignments.keys(), ...action.conflictAssignments.keys()];
  const declared = action.steps.flatMap(({ writes = [] }) => writes.map((n) => model.field(n)));
  if (tenancy && [...assigned, ...declared].includes(tenancy.field)) {
    refuse(`"${tenancy.field.name}" comes from the actor, and cannot be set.`);
  }
  if (ordering && assigned.includes(ordering.position)) {
    refuse(`"${ordering.position.name}" is a place in a list: accept it, or set it in a change.`);
  }
  const writesChildren = action.nested.length + action.links.length > 0;
  if (
    action.kind === "destroy" &&
    (assigned.length + action.accepted.length > 0 || writesChildren)
  ) {
    refuse("a destroy writes no fields or children; use args() for its input.");
  }
  if (action.run && assigned.length > 0) refuse("a manual action does its own write; drop set().");
  if (action.run && action.conditions.some(({ otherwise }) => !otherwise)) {
    refuse("in a manual action, onlyIf() needs an error to answer with.");
  }
}

function verifyLocks(
  { kind, args, namedLocks, rowLock, relatedLocks }: ActionDefinition,
  owner: Owner,
) {
  for (const { name, by, timeout = 0 } of namedLocks) {
    if (name.startsWith("sluice.")) refuse('lock names that start with "sluice." are reserved.');
    if (!(timeout >= 0 && timeout < 2 ** 31))
      refuse(`lock "${name}" needs a timeout of 0 or more.`);
    for (const part of by.filter((each) => !(each in args))) {
      if (kind === "generic") refuse(`lock "${name}" names "${part}", which is no argument.`);
      owner.model.field(part);
    }
  }
  if (rowLock && kind === "create") refuse("a create has no row to lock; name a { relation }.");
  const many = relatedLocks.find(({ relation }) => relation.many);
  if (many) refuse(`"${many.relation.name}" is not a to-one relation.`);
}
