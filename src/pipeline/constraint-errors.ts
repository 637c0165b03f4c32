/** Turns what the database refused into errors that speak in the API's names. */
import { ActionError } from "../errors/action-error.js";
import { AlreadyExists, ConstraintViolation, InvalidReference } from "../errors/built-in.js";
import { invalidInput, NotFound, StillReferenced } from "../errors/built-in.js";
import { dig } from "../errors/log.js";
import { type Failure, failure } from "../errors/result.js";
import type { Field } from "../model/metadata.js";
import { Catalog } from "../postgres/catalog.js";
import { constraintOf, isDataError, sqlState, violationOf } from "../postgres/faults.js";
import type { Violation } from "../postgres/faults.js";
import type { Client } from "../postgres/session.js";
import type { ResourceDefinition } from "../resource/definition.js";
import type { Call } from "./call.js";
import type { Plan } from "./plan.js";
import type { Runtime } from "./runtime.js";

/** The names of those fields that clients know of. */
export function apiNames(resource: ResourceDefinition, fields: readonly Field[]): string[] {
  const actions = [...resource.actions.values()];
  const known = (field: Field) =>
    resource.exposedFields.includes(field) || actions.some((a) => a.accepted.includes(field));
  return fields.filter((f) => f !== resource.tenancy?.field && known(f)).map(({ name }) => name);
}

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
  // A hook's own Prisma call found no record.
  if (dig(error, "code") === "P2025") return failure(new NotFound());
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
    : [...resources.keys()].find(({ table }) => violation.names.includes(table));
  const resource = model && resources.get(model);
  const columns = constraint?.columns ?? (violation.kind === "notNull" ? violation.names : []);
  const concerned = columns.flatMap((name) => model?.fields.find((f) => f.column === name) ?? []);
  const fields = resource ? apiNames(resource, concerned) : [];

  const own = [resource, ...resources.values()].flatMap(
    (each) => each?.constraints.get(constraint?.declaredName ?? "")?.build() ?? [],
  );
  const general = new ConstraintViolation({ fields });
  if (violation.kind === "unique") return [...own, new AlreadyExists({ fields }), general];
  if (violation.kind === "foreignKey") return [...own, new InvalidReference({ fields }), general];
  if (violation.kind === "stillReferenced") return [...own, new StillReferenced(), general];
  return [...own, general];
}

/**
 * A few limits are known only to the database, such as what is well-formed XML and what fits an
 * index. If a call's own statement hits one, the issue goes to the input that is most likely at fault.
 */
export function blameInput({ plan, changes, args }: Call, error: unknown): unknown {
  if (!isDataError(error)) return error;
  const state = sqlState(error);
  const given = Object.entries({ ...changes, ...args }).filter(([name]) => name in plan.inputTypes);
  const size = (value: unknown) => (typeof value === "string" ? value.length : 0);
  const suspects = given
    .filter(([name]) => !state?.match(/^2200[MN]/) || plan.inputTypes[name]?.native === "xml")
    .filter(([, value]) => state !== "22003" || size(value) === 0)
    .sort(([, a], [, b]) => size(b) - size(a));
  const path = ["input", ...(suspects[0]?.slice(0, 1).map(String) ?? [])];
  return state === "54000" || state === "22001"
    ? invalidInput(path, "too_long", "is too long")
    : state === "22003" || state === "22008"
      ? invalidInput(path, "out_of_range", "is out of range")
      : invalidInput(path, "invalid", "cannot be stored");
}
