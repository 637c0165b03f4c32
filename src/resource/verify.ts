import { refuse } from "../errors/definition-error.js";
import type { Owner } from "./action-builder.js";
import type { ActionDefinition } from "./definition.js";

const RESERVED_PARAMS = ["input", "idempotencyKey", "dryRun"];

/** Refuses an action whose parts do not fit together, or that would be accepted and ignored. */
export function verifyAction(action: ActionDefinition, resource: Owner): void {
  if (!/^[a-z]\w*$/i.test(action.name)) refuse("an action's name must be a GraphQL name.");
  verifyInput(action, resource);
  verifyWrites(action, resource);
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

function verifyInput({ kind, key, accepted, args, nested, links }: ActionDefinition, owner: Owner) {
  const inputs = [
    ...accepted.map(({ name }) => name),
    ...Object.keys(args),
    ...[...nested, ...links].map(({ input }) => input),
  ];
  const repeated = inputs.find((name, index) => inputs.indexOf(name) !== index);
  if (repeated) refuse(`two of its inputs are named "${repeated}".`);
  const reserved = kind !== "upsert" && key.find(({ name }) => RESERVED_PARAMS.includes(name));
  if (reserved) refuse(`it cannot find its row by a field named "${reserved.name}".`);
  for (const field of [owner.tenancy?.field, owner.version]) {
    if (field && accepted.includes(field))
      refuse(`"${field.name}" is set by Sluice, not by input.`);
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
