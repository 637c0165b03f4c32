/** Every reason for which a write's statement may refuse, in the order in which they answer. */
import { AlreadyExists, Forbidden, NotFound } from "../../errors/built-in.js";
import { canRaise, placesIn, type Refusal, reachOf, refusalsIn } from "../../expression/analyze.js";
import { and, column, compare, constant, fails, input } from "../../expression/build.js";
import { isConstant, isNull, named, not, or, raise } from "../../expression/build.js";
import { descendants, type Node } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import { lockParent, withLockedParents } from "../../postgres/locked-parents.js";
import type { ActionDefinition, ResourceDefinition } from "../../resource/definition.js";
import type { Rule } from "../../resource/policy.js";
import { inTenant } from "../../resource/visibility.js";
import { apiNames } from "../constraint-errors.js";
import type { Subject } from "../plan.js";
import { fitRefusals } from "./fit.js";
import { referenceRefusal, referenceRefusals } from "./references.js";
import { stepsAt, writesOf } from "./subject.js";
import { automaticValues, isFound } from "./values.js";
import { watchesInWrite } from "./watches.js";

export interface Refusals {
  readonly all: readonly Refusal[];
  /** Those that can be decided before hooks run. */
  readonly admission: readonly Refusal[];
  /** Those that must wait until the row, and all that is written with it, is in its table. */
  late(wasStored: boolean): readonly Refusal[];
}

/** The rule for the row that an action finds, and the one for the row that it inserts. */
export function rulesOf({ rules }: ResourceDefinition, { kind, rule }: ActionDefinition) {
  const stored = kind === "upsert" ? rules.update : kind === "generic" ? rules.write : rules[kind];
  return {
    stored: kind === "create" ? undefined : (rule ?? stored),
    inserted: kind === "create" || kind === "upsert" ? (rule ?? rules.create) : undefined,
  };
}

/** The name under which a child's call has the value that links it to its parent. */
export const parentKey = ({ name }: Field) => `parent ${name}`;

/** Whether the stored row is a child of the call's parent. */
export function underParent({ resource, parent }: Subject): Node {
  if (!parent || parent.link === "connect") return constant(true);
  const matches = parent.relation.targetFields.map((field) => {
    const value = input(parentKey(field), field.type, ({ key }) => key?.[parentKey(field)]);
    return compare("eq", column(named(resource.model), field), value);
  });
  return and(...matches);
}

/** The action's own expressions: those whose related rows are locked. */
export const ownExpressions = (action: ActionDefinition): Node[] => [
  ...action.assignments.values(),
  ...action.conflictAssignments.values(),
  ...action.guards.flatMap(({ when, raise: error }) => [when, error]),
  ...action.conditions.flatMap(({ holds, otherwise }) => (otherwise ? [holds, otherwise] : holds)),
];

const onlyWhere = (condition: Node, refusals: readonly Refusal[]) =>
  refusals.map((refusal) => ({ ...refusal, when: and(condition, refusal.when) }));

const possible = (refusals: readonly Refusal[]) =>
  refusals.filter(({ when }) => !isConstant(when, false));

const readsNext = ({ when }: Refusal, test: (field: Field) => boolean) =>
  descendants(when).some(
    (node) =>
      node.kind === "column" &&
      node.row.kind === "named" &&
      node.row.name === "next" &&
      test(node.field),
  );

export function refusalsOf(subject: Subject): Refusals {
  const { resource, action } = subject;
  const { model } = resource;
  const { kind, assignments, conflictAssignments, conditions } = action;
  const found = kind === "upsert" ? isFound(model) : constant(kind !== "create");
  const writes = or(not(found), and(...conditions.map(({ holds }) => holds)));
  const ifWriting = (refusals: Refusal[]) =>
    conditions.length > 0 ? onlyWhere(writes, refusals) : refusals;

  const stored = possible(storedRowRefusals(subject, found));
  const unmet = onlyWhere(
    found,
    conditions.flatMap(({ holds, otherwise }) => [
      ...refusalsIn(holds),
      ...(otherwise ? [{ when: fails(holds), raise: otherwise }] : []),
    ]),
  );
  const policy = possible(writtenRowRefusals(subject, found));
  const read = reachOf(model, ownExpressions(action)).relations.keys();
  const loaded = action.relatedLocks.map(({ relation }) => relation);
  const allReferences = referenceRefusals(subject, new Set([...read, ...loaded]));
  // What follows a new reference before it is judged could tell of a row that the caller cannot see.
  const ahead = [...unmet, ...policy].flatMap(({ when, raise: error }) => [when, error]);
  const [leading, references] =
    reachOf(model, ahead).relations.size > 0 ? [allReferences, []] : [[], ifWriting(allReferences)];
  const guards = ifWriting(action.guards.flatMap((guard) => [...refusalsIn(guard.when), guard]));
  const raised = ifWriting([
    ...[...assignments.values()].flatMap((value) => refusalsIn(value)),
    ...onlyWhere(
      found,
      [...conflictAssignments.values()].flatMap((value) => refusalsIn(value)),
    ),
  ]);
  const versions = kind === "update" || subject.updatable.size > 0 ? automaticValues(resource) : [];
  const fit = [...assignments, ...conflictAssignments, ...versions].flatMap(([field, value]) =>
    fitRefusals(model, field, value),
  );

  const policyWaits = (refusal: Refusal) =>
    needsChildren(subject, refusal) || needsInsert(subject, refusal);
  const early = [
    ...policy.filter((refusal) => !policyWaits(refusal)),
    ...references,
    ...guards.filter((refusal) => !needsInsert(subject, refusal)),
  ];
  // A field whose expression raises is NULL in `next`, which would fail these for the wrong reason.
  const mayRaise = (field: Field) =>
    [assignments.get(field), conflictAssignments.get(field)].some((n) => n && canRaise(n));
  const first = early.filter((refusal) => !readsNext(refusal, mayRaise));
  const second = early.filter((refusal) => !first.includes(refusal));

  const hooksWrite = stepsAt(action, "aroundAction", "beforeAction").some(
    (step) => writesOf(step, resource).length > 0,
  );
  const admitted = [...(hooksWrite ? [] : policy), ...references];
  return {
    all: [
      ...stored,
      ...leading,
      ...unmet,
      ...first,
      ...raised,
      ...second,
      ...ifWriting(fit),
      ...invariantRefusals(subject),
    ],
    admission: [...stored, ...leading, ...first.filter((refusal) => admitted.includes(refusal))],
    late: (wasStored) => [
      ...possible(manualTenantRefusals(subject)),
      ...possible(writtenRowRefusals(subject, constant(wasStored))).filter(policyWaits),
      ...(readRuleWaits(subject) ? [forbidden(subject, resource.rules.read, "next")] : []),
      ...action.guards.filter((refusal) => needsInsert(subject, refusal)),
    ],
  };
}

function forbidden(subject: Subject, rule: Rule | undefined, row: "row" | "next"): Refusal {
  const holds = rule?.where?.(named(subject.resource.model, row)) ?? constant(true);
  return { when: fails(holds), raise: raise(Forbidden) };
}

function storedRowRefusals(subject: Subject, found: Node): Refusal[] {
  const { resource, action } = subject;
  const denied = forbidden(subject, rulesOf(resource, action).stored, "row");
  if (action.kind === "create") return [];
  if (action.kind !== "upsert") {
    return [{ when: not(isFound(resource.model)), raise: raise(NotFound) }, denied];
  }
  const taken = () => new AlreadyExists({ fields: apiNames(resource, action.key) });
  return onlyWhere(found, [
    forbidden(subject, resource.rules.read, "row"),
    denied,
    { when: fails(underParent(subject)), raise: raise(AlreadyExists, {}, taken) },
  ]);
}

/** The caller gets the row back, so the read rule must hold for it too. */
function writtenRowRefusals(subject: Subject, found: Node): Refusal[] {
  const { resource, action } = subject;
  if (action.kind === "destroy") return [];
  const { stored, inserted } = rulesOf(resource, action);
  const { read } = resource.rules;
  const readNow = readRuleWaits(subject) ? undefined : read;
  const own = (rule: Rule | undefined) =>
    forbidden(subject, readNow && rule?.source === readNow.source ? undefined : rule, "next");
  const branches =
    action.kind === "upsert" && stored?.source !== inserted?.source
      ? [...onlyWhere(found, [own(stored)]), ...onlyWhere(not(found), [own(inserted)])]
      : [own(stored ?? inserted)];
  return [...branches, forbidden(subject, readNow, "next")];
}

/**
 * "A team's members may read its memberships" holds for one who joins only once they have joined.
 * A write rule never waits for that reason, or the new row could grant the right to insert it.
 */
function readRuleWaits({ resource, action }: Subject): boolean {
  const { model, rules } = resource;
  const { inserted } = rulesOf(resource, action);
  if (!inserted || inserted.source === rules.read.source || !rules.read.where) return false;
  const places = placesIn(reachOf(model, [rules.read.where(named(model))]));
  return places.slice(1).some(({ reach }) => reach.model === model);
}

/** Sluice does not make a manual write, so it can only see afterwards whose row that was. */
function manualTenantRefusals({ resource, action }: Subject): Refusal[] {
  const when = fails(inTenant(resource, named(resource.model, "next")));
  return action.run && action.kind !== "destroy" ? [{ when, raise: raise(Forbidden) }] : [];
}

/** The foreign key would accept a parent that is newer than the snapshot, and so went unread. */
function invariantRefusals(subject: Subject): Refusal[] {
  const next = named(subject.resource.model, "next");
  const watches = watchesInWrite(subject);
  return [
    ...[...new Set(watches.flatMap(({ parents = [] }) => parents))].map((relation) =>
      referenceRefusal(subject, relation, isNull(lockParent(relation, next))),
    ),
    ...watches.map(({ invariant }) => withLockedParents(invariant.broken, next)),
  ];
}

/** A rule such as "its members may read a team" cannot hold for a team until it has members. */
function needsChildren({ resource, action }: Subject, { when }: Refusal): boolean {
  if (action.run) return true;
  const { relations } = reachOf(resource.model, [when]);
  return action.kind !== "update" && [...relations.keys()].some(({ ownsKey }) => !ownsKey);
}

const needsInsert = ({ action }: Subject, refusal: Refusal) =>
  (action.kind === "create" || action.kind === "upsert") &&
  readsNext(refusal, (f) => f.default?.from === "database" && !action.assignments.has(f));
