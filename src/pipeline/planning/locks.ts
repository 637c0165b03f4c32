import { refuse } from "../../errors/definition-error.js";
import { placesIn, type Reach, reachOf } from "../../expression/analyze.js";
import { descendants, type RowSource } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import type { Relation } from "../../model/model.js";
import { strongest } from "../../postgres/locks.js";
import type { RowLock } from "../../resource/definition.js";
import type { Subject } from "../plan.js";
import { type Cascade, cascadesOf } from "./cascades.js";
import { ownExpressions } from "./refusals.js";
import { runsCodeFirst } from "./subject.js";
import { inLockOrder, type PathLock, pathLock, type Watch } from "./watches.js";
import { watchesInWrite, watchesOn } from "./watches.js";

export interface RelatedRowLock extends PathLock {
  /** Set if hooks get the row. */
  readonly load?: { readonly relation: Relation; readonly fields: readonly Field[] };
}

/** The locks of an action, in the order in which it takes them. */
export interface LockPlan {
  /** Whether it moves rows of an ordered list, whose lock comes with the named ones. */
  readonly reorders: boolean;
  /** Rows that the action's row points at. */
  readonly parents: readonly RelatedRowLock[];
  /** Set if the row is locked before the write. */
  readonly row: RowLock | undefined;
  readonly further: readonly RelatedRowLock[];
  readonly cascades: readonly Cascade[];
  /** Their locks come after the write. */
  readonly watches: readonly Watch[];
  /** The write's own statement takes their locks and judges them. */
  readonly watchesInWrite: readonly Watch[];
  /** The fields whose values decide what is locked ahead of the row. */
  readonly deciding: readonly Field[];
  /** Whether it looks at the row before it writes. */
  readonly previews: boolean;
  /** Whether one of its expressions reads another table. */
  readonly guardsRelations: boolean;
}

/** FOR UPDATE is the one lock that also keeps new rows from pointing at a row. */
const hasChildren = ({ relations }: Reach) => [...relations.keys()].some(({ ownsKey }) => !ownsKey);

export function lockPlanOf(subject: Subject): LockPlan {
  const { runtime, resource, action, updatable } = subject;
  const { model, ordering } = resource;
  const { kind } = action;
  const reorders =
    ordering !== undefined &&
    kind !== "generic" &&
    (kind !== "update" || updatable.has(ordering.position));
  const watches = watchesOn(subject);
  const inWrite = watchesInWrite(subject);
  const cascades = kind === "destroy" ? cascadesOf(runtime, model) : [];

  verifyLockable(subject);
  const reach = reachOf(model, ownExpressions(action));
  const guarded = placesIn(reach)
    .slice(1)
    .map(({ path, reach: place }) =>
      pathLock(
        { from: model, relations: path },
        { strength: hasChildren(place) ? "update" : "share" },
      ),
    );
  const related = relatedLocks(subject, guarded, watches);
  const isParent = ({ path }: PathLock) =>
    path.relations.length === 1 && path.relations[0]?.ownsKey;
  const parents = related.filter(isParent);

  const named = action.namedLocks.flatMap(({ by }) => by.filter((name) => !(name in action.args)));
  const deciding = new Set([
    ...named.map((name) => model.field(name)),
    ...(reorders ? ordering.scope : []),
    ...parents.flatMap(({ path }) => path.relations[0]?.sourceFields ?? []),
  ]);
  const previews =
    kind !== "generic" &&
    (runsCodeFirst(action) ||
      action.rowLock !== undefined ||
      reorders ||
      deciding.size + related.length + cascades.length > 0);

  const usual: RowLock = { strength: kind === "destroy" ? "update" : "noKeyUpdate" };
  // Under a key share, the row could still be pointed away from what was locked for it.
  const least = deciding.size > 0 ? "share" : "keyShare";
  const needed: RowLock = {
    strength: hasChildren(reach) || cascades.length > 0 ? "update" : least,
  };
  return {
    reorders,
    parents,
    row: previews && kind !== "create" ? strongest(action.rowLock ?? usual, needed) : undefined,
    further: related.filter((lock) => !isParent(lock)),
    cascades,
    watches: watches.filter((watch) => !inWrite.includes(watch)),
    watchesInWrite: inWrite,
    deciding: [...deciding],
    previews,
    guardsRelations: guarded.length > 0,
  };
}

/** Only the relations of the row as stored and as written are locked, and judged as references. */
function verifyLockable({ resource, action, updatable }: Subject): void {
  const isDropped = (name: string, field: Field) => {
    if (name === "given") return action.assignments.has(field);
    const kept =
      updatable.has(field) || action.key.includes(field) || field === resource.tenancy?.field;
    return name === "incoming" && (!kept || action.conflictAssignments.has(field));
  };
  const verify = (row: RowSource): void => {
    if (row.kind === "named") return;
    const { from, relation } = row;
    if (from.kind !== "named") {
      verify(from);
      return;
    }
    if (relation.ownsKey && relation.sourceFields.some((field) => isDropped(from.name, field))) {
      refuse(
        `it reads ${from.name}.${relation.name}, which the written row may not point at, so no lock ` +
          "covers it. Read it from row or next, or have the action write that key as it is given.",
      );
    }
  };
  for (const node of ownExpressions(action).flatMap(descendants)) {
    if (node.kind === "column") verify(node.row);
    if (node.kind === "aggregate") verify(node.each);
  }
}

/** Where several want one row, each takes it as strongly as any will, so that none must upgrade. */
function relatedLocks(
  { resource, action }: Subject,
  guarded: readonly PathLock[],
  watches: readonly Watch[],
): RelatedRowLock[] {
  const declared = action.relatedLocks.map(({ relation, strength, noWait }) =>
    pathLock({ from: resource.model, relations: [relation] }, { strength, noWait }),
  );
  const all = [...declared, ...guarded, ...watches.flatMap(({ locks }) => locks)];
  return inLockOrder([...declared, ...guarded]).flatMap(
    ({ path, name, lock }): RelatedRowLock[] => {
      const merged = all
        .filter((each) => each.name === name)
        .reduce((a, b) => strongest(a, b.lock), lock);
      const loads = action.relatedLocks.filter((each) => each.relation.name === name && each.load);
      const [relation] = loads.map((each) => each.relation);
      if (!relation) return [pathLock(path, merged)];
      const fields = [...new Set(loads.flatMap(({ load = [] }) => load))];
      // A guard may read the old parent as well as the new, but only the new one is loaded.
      const both = guarded.some((each) => each.name === name) ? [pathLock(path, merged)] : [];
      return [...both, { ...pathLock(path, merged, fields), load: { relation, fields } }];
    },
  );
}
