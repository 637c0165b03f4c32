/** Common actions and guards, made of the same parts as users' own. */
import { InvalidTransition, StaleRecord } from "../errors/built-in.js";
import { refuse } from "../errors/definition-error.js";
import { call, coerce, column, compare, fails, literal, named } from "../expression/build.js";
import { or, raise } from "../expression/build.js";
import { nowNode } from "../expression/functions.js";
import { argument } from "../expression/rows.js";
import type { Edit, Owner } from "./action-builder.js";

const archiveField = ({ archive }: Owner) =>
  archive?.field ??
  refuse('the resource needs an option such as archive: { field: "archivedAt" }.');

export const archive: Edit = (action, resource) => {
  const field = archiveField(resource);
  const operands = [column(named(resource.model), field), coerce(nowNode, field.type)];
  action.assignments.set(field, call("coalesce", operands, field.type, false));
  action.seesArchived = true;
};

export const unarchive: Edit = (action, resource) => {
  const field = archiveField(resource);
  action.assignments.set(field, literal(null, field.type));
  action.seesArchived = true;
};

export const optimisticLock: Edit = (action, { model, version }) => {
  if (!version) refuse('optimisticLock() needs a resource option such as version: "version".');
  const type = { ...version.type, description: "The version that the caller last read." };
  const current = compare("eq", column(named(model), version), argument(version.name, type));
  action.args = { [version.name]: type, ...action.args };
  // A caller with an old copy should hear of that before any rule that the copy led them to break.
  action.guards.unshift({ when: fails(current), raise: raise(StaleRecord) });
  action.alwaysWrites = true;
};

export const transition =
  (name: string, { from, to }: { from: readonly string[]; to: string }): Edit =>
  (action, { model }) => {
    const field = model.field(name);
    const state = column(named(model), field);
    const allowed = or(...from.map((value) => compare("eq", state, literal(value, field.type))));
    const error = raise(InvalidTransition, { from: state }, (values) => {
      const stored = typeof values.from === "string" ? values.from : null;
      return new InvalidTransition({ from: stored, to });
    });
    action.guards.push({ when: fails(allowed), raise: error });
    action.assignments.set(field, literal(to, field.type));
  };
