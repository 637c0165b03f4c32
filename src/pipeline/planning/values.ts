/** The rows of a write as expressions: what is given, what is inserted and what is updated. */
import { and, call, choose, column, constant, differs, input } from "../../expression/build.js";
import { isNull, literal, named, not, or } from "../../expression/build.js";
import type { InputNode, Node } from "../../expression/node.js";
import { hasClientDefault } from "../../model/defaults.js";
import type { Field } from "../../model/metadata.js";
import type { Model } from "../../model/model.js";
import { BOOLEAN } from "../../model/value-type.js";
import { toWire } from "../../model/wire.js";
import type { WriteSpec } from "../../postgres/write/spec.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { tenantValue } from "../../resource/visibility.js";
import type { Subject } from "../plan.js";

export type WriteValues = Pick<WriteSpec, "given" | "incoming" | "next" | "inserts" | "updates">;

const isGiven = ({ name }: Field) =>
  input(`has ${name}`, BOOLEAN, ({ changes }) => changes?.[name] !== undefined);

const givenValue = ({ name, type }: Field) =>
  input(`new ${name}`, type, ({ changes }) => changes?.[name]);

const givenOrDefault = (field: Field): InputNode => ({
  ...givenValue(field),
  name: `new or default ${field.name}`,
  read(values) {
    const given = values.changes?.[field.name];
    return given === undefined ? (values.generated?.(field) ?? null) : toWire(given, field.type);
  },
});

/** Whether the statement has found a stored row. */
export const isFound = (model: Model): Node =>
  and(...model.primaryKey.slice(0, 1).map((field) => not(isNull(column(named(model), field)))));

/** The fields that every real update moves. */
export function automaticValues({ model, version }: ResourceDefinition): Map<Field, Node> {
  const values = new Map<Field, Node>(
    model.fields.filter(({ updatedAt }) => updatedAt).map((f) => [f, givenOrDefault(f)]),
  );
  if (version) {
    values.set(version, call("plus", [column(named(model), version), literal(1)], version.type));
  }
  return values;
}

/** `fields` are those for which the call may have a value. */
export function valuesOf(subject: Subject, fields: readonly Field[]): WriteValues {
  const { kind } = subject.action;
  if (kind === "update") return updateValues(subject, fields);
  if (kind === "destroy") return { given: new Map(), incoming: new Map(), next: new Map() };
  const values = insertValues(subject, fields);
  return kind === "upsert" ? withConflictValues(subject, fields, values) : values;
}

function insertValues({ resource, action }: Subject, fields: readonly Field[]): WriteValues {
  const { model, tenancy } = resource;
  const supplied = model.fields.filter((f) => fields.includes(f) || hasClientDefault(f));
  const given = new Map<Field, Node>(supplied.map((field) => [field, givenOrDefault(field)]));
  if (tenancy) given.set(tenancy.field, tenantValue(tenancy));
  const inserts = model.fields.filter((f) => given.has(f) || action.assignments.has(f));
  return { given, incoming: action.assignments, next: new Map(), inserts };
}

function updateValues({ resource, action }: Subject, fields: readonly Field[]): WriteValues {
  const { model } = resource;
  const stored = (field: Field) => column(named(model), field);
  const given = new Map(fields.map((f) => [f, choose(isGiven(f), givenValue(f), stored(f))]));
  const next = new Map([...automaticValues(resource), ...action.assignments]);
  const when = or(
    constant(action.alwaysWrites === true),
    ...fields.map(isGiven),
    ...[...action.assignments.keys()].map((f) =>
      differs(column(named(model, "next"), f), stored(f)),
    ),
  );
  const updated = model.fields.filter((field) => given.has(field) || next.has(field));
  return { given, incoming: new Map(), next, updates: { fields: updated, when } };
}

function withConflictValues(
  { resource, action, updatable }: Subject,
  fields: readonly Field[],
  insert: WriteValues,
): WriteValues {
  const { model } = resource;
  const at = (row: "row" | "incoming" | "next", field: Field) => column(named(model, row), field);
  const automatic = automaticValues(resource);
  const data = new Map<Field, Node>();
  for (const field of updatable) {
    if (action.assignments.has(field)) data.set(field, at("incoming", field));
    else if (fields.includes(field)) {
      // A default is for new rows only: an existing row keeps what the call leaves out.
      const otherwise = automatic.get(field) ?? at("row", field);
      data.set(field, choose(isGiven(field), at("incoming", field), otherwise));
    }
  }
  for (const [field, value] of action.conflictAssignments) data.set(field, value);

  const updated = new Map([...(data.size > 0 ? automatic : []), ...data]);
  const inserts = insert.inserts ?? [];
  const next = new Map(
    [...new Set([...inserts, ...updated.keys()])].map((field) => [
      field,
      choose(isFound(model), updated.get(field) ?? at("row", field), at("incoming", field)),
    ]),
  );
  // A field that has only moved by itself is no reason to write.
  const isChosen = (f: Field) =>
    automatic.has(f) && !action.assignments.has(f) && !action.conflictAssignments.has(f)
      ? isGiven(f)
      : constant(true);
  const changes = or(
    ...[...data.keys()].map((f) => and(isChosen(f), differs(at("next", f), at("row", f)))),
  );
  const when = and(...action.conditions.map(({ holds }) => holds), changes);
  return { ...insert, next, updates: { fields: [...updated.keys()], when } };
}
