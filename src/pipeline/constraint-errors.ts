/** Turns what the database refused into errors that speak in the API's names. */
import { ActionError } from "../errors/action-error.js";
import { AlreadyExists, ConstraintViolation, InvalidReference } from "../errors/built-in.js";
import { invalidInput, NotFound, StillReferenced } from "../errors/built-in.js";
import { DefinitionError } from "../errors/definition-error.js";
import { dig } from "../errors/log.js";
import { type Failure, failure } from "../errors/result.js";
import { descendants, type Node } from "../expression/node.js";
import type { Field } from "../model/metadata.js";
import { isNumeric, type ValueType } from "../model/value-type.js";
import { Catalog } from "../postgres/catalog.js";
import { constraintOf, isStillReferenced, mentions, type Violation } from "../postgres/faults.js";
import { sqlState, violationOf } from "../postgres/faults.js";
import type { Client } from "../postgres/session.js";
import { expressionsOf, type ResourceDefinition } from "../resource/definition.js";
import type { Call } from "./call.js";
import type { Plan } from "./plan.js";
import type { Runtime } from "./runtime.js";

/** What clients call the field, if they know of it. They may know a key only as its relation. */
function apiName(resource: ResourceDefinition, field: Field): string | undefined {
  const accepted = [...resource.actions.values()].some((a) => a.accepted.includes(field));
  if (accepted || resource.exposedFields.includes(field)) return field.name;
  return resource.exposedRelations.find((r) => r.ownsKey && r.sourceFields.includes(field))?.name;
}

const withoutTenant = ({ tenancy }: ResourceDefinition, fields: readonly Field[]) =>
  fields.filter((field) => field !== tenancy?.field);

/** The names of those fields that clients know of. */
export const apiNames = (resource: ResourceDefinition, fields: readonly Field[]) => [
  ...new Set(withoutTenant(resource, fields).flatMap((field) => apiName(resource, field) ?? [])),
];

/** Part of a key is not taken by itself, so the message names all of the key or none of it. */
function alreadyExists(resource: ResourceDefinition | undefined, key: readonly Field[]) {
  const unnamed = new AlreadyExists({ fields: [] });
  if (!resource) return unnamed;
  const fields = apiNames(resource, key);
  const whole = withoutTenant(resource, key).every((field) => apiName(resource, field));
  return whole ? new AlreadyExists({ fields }) : Object.assign(unnamed, { fields });
}

const IN_FAILED_TRANSACTION = "25P02";

interface Context {
  readonly runtime: Runtime;
  /** The union to stay within, if there is one. */
  readonly errors?: Plan["errors"];
}

/**
 * The typed failure for what was thrown, which goes on up if there is none. `catalogFrom` says
 * where a constraint that is new since start-up can be looked up: a usable transaction, or the pool.
 */
export async function typedFailure(
  { runtime, errors }: Context,
  error: unknown,
  catalogFrom: Client | "pool" | "nowhere",
): Promise<Failure> {
  if (error instanceof ActionError) return failure(error);
  // A hook's own Prisma call found no record to change, or none to connect.
  if (dig(error, "code") === "P2025" || dig(error, "code") === "P2018")
    return failure(new NotFound());
  if (sqlState(error) === IN_FAILED_TRANSACTION) {
    const fix = "To recover from one, wrap its statement in tx.$transaction().";
    const message = `The transaction was aborted by a SQL error that was caught. ${fix}`;
    throw new DefinitionError(message, { cause: error });
  }
  const violation = violationOf(error);
  const { database } = runtime;
  if (!violation || !database.catalog) throw error;

  let { catalog } = database;
  const named = violation.kind !== "notNull" && violation.kind !== "other";
  if (named && !constraintOf(violation, catalog) && catalogFrom !== "nowhere") {
    const reading =
      catalogFrom === "pool"
        ? database.refreshCatalog()
        : Catalog.read(catalogFrom, database.settings.models);
    catalog = await reading.catch(() => catalog);
  }
  const candidates = errorsFor(violation, catalog, runtime);
  const allowed = candidates.find((each) =>
    [...(errors ?? [ActionError])].some((Class) => each instanceof Class),
  );
  return failure(allowed ?? new ConstraintViolation({ fields: [] }));
}

/** The errors that describe a violation, the most particular first. */
function errorsFor(violation: Violation, catalog: Catalog, { resources }: Runtime): ActionError[] {
  const constraint = constraintOf(violation, catalog);
  const model = constraint
    ? catalog.modelOf(constraint)
    : [...resources.keys()].find(({ table }) => mentions(violation, table));
  const resource = model && resources.get(model);
  const all = model?.fields ?? [];
  const concerned = constraint
    ? constraint.columns.flatMap((name) => all.find(({ column }) => column === name) ?? [])
    : all.filter(({ column }) => violation.kind === "notNull" && mentions(violation, column));
  const fields = resource ? apiNames(resource, concerned) : [];

  const own = [resource, ...resources.values()].flatMap(
    (each) => each?.constraints.get(constraint?.declaredName ?? "")?.build() ?? [],
  );
  const general = new ConstraintViolation({ fields });
  if (violation.kind === "unique") return [...own, alreadyExists(resource, concerned), general];
  if (isStillReferenced(violation, constraint)) return [...own, new StillReferenced(), general];
  if (violation.kind === "foreignKey") return [...own, new InvalidReference({ fields }), general];
  return [...own, general];
}

/** For each kind of data error: the types that can cause it, and how to put it. */
const DATA_ERRORS: readonly [RegExp, (type: ValueType) => boolean, string, string][] = [
  [/^(22001|54000)$/, ({ kind }) => kind === "text", "too_long", "is too long"],
  [/^(22003|22008)$/, isNumeric, "out_of_range", "is out of range"],
  [/^22012$/, isNumeric, "invalid", "leads to a division by zero"],
  [/^2200[MNST]$/, ({ native }) => native === "xml", "invalid_format", "must be XML"],
  [/^22/, () => true, "invalid", "cannot be stored"],
];

/**
 * A few limits are known only to the database, such as what is well-formed XML and what fits an
 * index. If a call's own statement hits one, the issue goes to the input that is most likely at fault.
 */
export function blameInput(call: Call, error: unknown): unknown {
  const match = DATA_ERRORS.find(([states]) => states.test(sqlState(error) ?? ""));
  if (!match) return error;
  const [, canCause, code, message] = match;
  const size = (value: unknown) => (typeof value === "string" ? value.length : 0);
  const [suspect] = inputsInStatement(call)
    .filter(({ value, types }) => value !== undefined && value !== null && types.some(canCause))
    .sort((a, b) => size(b.value) - size(a.value));
  return invalidInput(suspect ? ["input", suspect.name] : ["input"], code, message);
}

/** The inputs that reach SQL, each with its own type and that of any column that it goes into. */
function inputsInStatement({ plan: { action, accepted }, changes, args }: Call) {
  const argumentsIn = (node: Node, ...into: ValueType[]) =>
    descendants(node).flatMap((each) =>
      each.kind === "input" && each.arg
        ? { name: each.arg, value: args[each.arg], types: [each.type, ...into] }
        : [],
    );
  return [
    ...[...action.assignments, ...action.conflictAssignments].flatMap(([field, node]) =>
      argumentsIn(node, field.type),
    ),
    ...expressionsOf(action).flatMap((node) => argumentsIn(node)),
    ...accepted.map(({ name, type }) => ({ name, value: changes[name], types: [type] })),
  ];
}
