import { InvalidReference } from "../../errors/built-in.js";
import type { Refusal } from "../../expression/analyze.js";
import { and, column, constant, differs, isNull, named, not, or } from "../../expression/build.js";
import { raise } from "../../expression/build.js";
import { descendants, type Node, type RowSource } from "../../expression/node.js";
import type { Relation } from "../../model/model.js";
import { BOOLEAN } from "../../model/value-type.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { inTenant, isReadable } from "../../resource/visibility.js";
import { apiNames } from "../constraint-errors.js";
import type { Subject } from "../plan.js";

export const invalidReference = (resource: ResourceDefinition, { sourceFields }: Relation) =>
  new InvalidReference({ fields: apiNames(resource, sourceFields) });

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
    const owner = runtime.resources.get(target);
    const chosen = sourceFields.some(
      (f) => f !== resource.tenancy?.field && isChosen(action.assignments.get(f)),
    );
    const allowed = (row: RowSource) =>
      owner ? (chosen ? isReadable : inTenant)(owner, row) : constant(true);
    const open = allowed(named(target)).kind === "literal";
    return open && !read.has(relation) ? [] : newReferenceRefusal(resource, relation, allowed);
  });
}

/** Applies if the write points the relation at a row that is missing, or is not `allowed`. */
export function newReferenceRefusal(
  resource: ResourceDefinition,
  relation: Relation,
  allowed: (target: RowSource) => Node,
): Refusal {
  const [row, next] = [named(resource.model), named(resource.model, "next")];
  const each = { kind: "each", model: relation.target, from: next, relation } as const;
  const filter = allowed(each);
  const exists: Node = { kind: "aggregate", operator: "exists", each, filter, type: BOOLEAN };
  const changed = relation.sourceFields.map((f) => differs(column(next, f), column(row, f)));
  return referenceRefusal(resource, relation, and(or(...changed), not(exists)));
}

/** Applies if the relation's key has a value as written, and `missing` holds. */
export function referenceRefusal(
  resource: ResourceDefinition,
  relation: Relation,
  missing: Node,
): Refusal {
  const next = named(resource.model, "next");
  return {
    when: and(...relation.sourceFields.map((field) => not(isNull(column(next, field)))), missing),
    raise: raise(InvalidReference, {}, () => invalidReference(resource, relation)),
  };
}

/** False for a value that the program sets from the actor or a constant, as with an author's id. */
const isChosen = (assigned: Node | undefined) =>
  !assigned ||
  descendants(assigned).some((n) => n.kind === "column" || (n.kind === "input" && n.arg));
