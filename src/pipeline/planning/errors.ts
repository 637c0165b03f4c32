import type { AnyErrorClass } from "../../errors/action-error.js";
import * as builtIn from "../../errors/built-in.js";
import type { Field } from "../../model/metadata.js";
import { anyone } from "../../resource/policy.js";
import type { Plan, Subject } from "../plan.js";
import { foreignKeysBelow, restricts } from "./cascades.js";
import type { LockPlan } from "./locks.js";
import { writtenReferences } from "./references.js";
import { type Refusals, rulesOf } from "./refusals.js";
import { runsCodeInTransaction } from "./subject.js";

const ALWAYS = [builtIn.InvalidInput, builtIn.Busy, builtIn.OutcomeUnknown];

/** What code that has the transaction can meet, through Prisma or through other actions. */
const GENERAL = [
  builtIn.AlreadyExists,
  builtIn.InvalidReference,
  builtIn.StillReferenced,
  builtIn.NotFound,
  builtIn.Forbidden,
];

/** Every error that the action can answer with. */
export function errorsOf(
  subject: Subject,
  refusals: Refusals | undefined,
  { watches, cascades }: LockPlan,
  children: readonly Plan[],
): ReadonlySet<AnyErrorClass> {
  const { resource, action } = subject;
  const judged = refusals ? [...refusals.all, ...refusals.late(true), ...refusals.late(false)] : [];
  const watched = [...watches, ...cascades.flatMap((cascade) => cascade.watches)];
  return new Set([
    ...judged.map(({ raise }) => raise.error),
    ...watched.map(({ invariant }) => invariant.broken.raise.error),
    ...action.errors,
    ...action.steps.flatMap(({ errors = [] }) => errors),
    ...children.flatMap(({ errors }) => [...errors]),
    ...[...resource.constraints.values()].map(({ error }) => error),
    ...constraintErrors(subject),
    ...(mayForbid(subject) ? [builtIn.Forbidden] : []),
    ...(runsCodeInTransaction(action) ? GENERAL : []),
    ...(action.idempotent ? [builtIn.IdempotencyKeyReused] : []),
    // A Prisma schema does not show CHECK constraints, nor others that were written by hand.
    builtIn.ConstraintViolation,
    ...ALWAYS,
  ]);
}

function mayForbid({ resource, action }: Subject): boolean {
  const { stored, inserted } = rulesOf(resource, action);
  const rules = [stored, inserted, inserted && resource.rules.read];
  return resource.tenancy !== undefined || rules.some((rule) => rule && rule.source !== anyone);
}

function constraintErrors(subject: Subject): AnyErrorClass[] {
  const { resource, action, writable, updatable } = subject;
  const { model, ordering } = resource;
  const inserts = action.kind === "create" || action.kind === "upsert";
  const madeUp = ({ default: rule }: Field) => rule !== undefined && rule.from !== "literal";
  const canCollide = (key: readonly Field[]) =>
    !(ordering && key.includes(ordering.position)) &&
    (key.some((field) => updatable.has(field)) ||
      (inserts &&
        key !== action.key &&
        key.every((field) => writable.has(field) || !madeUp(field))));
  const inUse =
    action.kind === "destroy"
      ? foreignKeysBelow(model).some(restricts)
      : model.referencedBy.some(({ targetFields }) => targetFields.some((f) => updatable.has(f)));
  return [
    ...([...model.keys, ...model.partialKeys].some(canCollide) ? [builtIn.AlreadyExists] : []),
    ...(writtenReferences(subject).length + action.links.length > 0
      ? [builtIn.InvalidReference]
      : []),
    ...(inUse ? [builtIn.StillReferenced] : []),
  ];
}
