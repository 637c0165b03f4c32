import { InvalidReference } from "../../errors/built-in.js";
import type { Refusal } from "../../expression/analyze.js";
import { and, column, constant, differs, isNull, named, not, or } from "../../expression/build.js";
import { raise } from "../../expression/build.js";
import { descendants, type Node, type RowSource } from "../../expression/node.js";
import { type Relation, sameMembers } from "../../model/model.js";
import { BOOLEAN } from "../../model/value-type.js";
import { inTenant, isReadable } from "../../resource/visibility.js";
import { apiNames } from "../constraint-errors.js";
import type { Subject } from "../plan.js";

type Owner = Pick<Subject, "runtime" | "resource">;

/** The error that the foreign key itself would give, which may be the resource's own. */
export function invalidReference({ runtime, resource }: Owner, { sourceFields }: Relation) {
  const columns = sourceFields.map(({ column }) => column);
  const key = runtime.database.catalog
    ?.constraintsOf(resource.model)
    .find((each) => each.kind === "foreignKey" && sameMembers(each.columns, columns));
  const own = key && resource.constraints.get(key.declaredName);
  return own?.build() ?? new InvalidReference({ fields: apiNames(resource, sourceFields) });
}

/** The foreign keys to which the action may give a new value. */
export const writtenReferences = ({ resource, action, writable }: Subject) =>
  [...resource.model.relations.values()].filter(
    ({ ownsKey, sourceFields }) =>
      ownsKey && sourceFields.some((f) => writable.has(f) || action.conflictAssignments.has(f)),
  );

/**
 * Refuses a reference to a row that the caller may not read, just as one to a missing row.
 * The database's own check suffices for an open target, unless the action reads the row (`read`),
 * when a guard that fails for want of it must not answer first.
 */
export function referenceRefusals(subject: Subject, read: ReadonlySet<Relation>): Refusal[] {
  const { runtime, resource, action, inherited } = subject;
  return writtenReferences(subject).flatMap((relation) => {
    const { sourceFields, target } = relation;
    if (sourceFields.some((field) => inherited.includes(field))) return [];
    const other = runtime.resources.get(target);
    const chosen = sourceFields.some(
      (f) => f !== resource.tenancy?.field && isChosen(action.assignments.get(f)),
    );
    const allowed = (row: RowSource) =>
      other ? (chosen ? isReadable : inTenant)(other, row) : constant(true);
    const open = allowed(named(target)).kind === "literal";
    return open && !read.has(relation) ? [] : newReferenceRefusal(subject, relation, allowed);
  });
}

/** Applies if the write points the relation at a row that is missing, or is not `allowed`. */
export function newReferenceRefusal(
  owner: Owner,
  relation: Relation,
  allowed: (target: RowSource) => Node,
): Refusal {
  const [row, next] = [named(relation.source), named(relation.source, "next")];
  const each = { kind: "each", model: relation.target, from: next, relation } as const;
  const filter = allowed(each);
  const exists: Node = { kind: "aggregate", operator: "exists", each, filter, type: BOOLEAN };
  const changed = relation.sourceFields.map((f) => differs(column(next, f), column(row, f)));
  return referenceRefusal(owner, relation, and(or(...changed), not(exists)));
}

/** Applies if the relation's key has a value as written, and `missing` holds. */
export function referenceRefusal(owner: Owner, relation: Relation, missing: Node): Refusal {
  const next = named(relation.source, "next");
  return {
    when: and(...relation.sourceFields.map((field) => not(isNull(column(next, field)))), missing),
    raise: raise(InvalidReference, {}, () => invalidReference(owner, relation)),
  };
}

/** False for a value that the program sets from the actor or a constant, as with an author's id. */
const isChosen = (assigned: Node | undefined) =>
  !assigned ||
  descendants(assigned).some((n) => n.kind === "column" || (n.kind === "input" && n.arg));
