import { type AnyErrorClass, isErrorClass } from "../errors/action-error.js";
import { refuse, within } from "../errors/definition-error.js";
import { fails, named } from "../expression/build.js";
import { resolve } from "../expression/callback.js";
import { conditionOf } from "../expression/expression.js";
import { errorNode, plainError, raiseOf } from "../expression/functions.js";
import { rowExpressions, type ValueTypes } from "../expression/rows.js";
import type { Field } from "../model/metadata.js";
import type { Model } from "../model/model.js";
import { ActionBuilder, actionStarters, defineAction } from "./action-builder.js";
import type { Edit, Owner } from "./action-builder.js";
import type { Invariant, Ordering, ResourceDefinition, Tenancy } from "./definition.js";
import { toRule, toRules } from "./policy.js";
import { defineReads, type UntypedReadOptions } from "./reads.js";
import { verifyAction } from "./verify.js";

type Named<T> = Readonly<Record<string, T>>;

/** `ResourceOptions` and `Roles`, without what only the type checker needs. */
export interface UntypedOptions extends UntypedReadOptions {
  readonly expose: readonly string[];
  readonly policy: unknown;
  readonly fieldPolicies?: Named<unknown>;
  readonly tenant?: { readonly field: string; readonly from: string };
  readonly ordered?: { readonly position: string; readonly scope?: readonly string[] };
  readonly version?: string;
  readonly archive?: { readonly field: string; readonly hide?: boolean };
  readonly invariants?: Named<{ readonly holds: unknown; readonly otherwise: unknown }>;
  readonly constraints?: Named<AnyErrorClass | object>;
  readonly actions?: (a: typeof actionStarters) => Named<unknown>;
  readonly everyAction?: (a: ActionBuilder) => unknown;
  readonly subscribe?: boolean;
  readonly description?: string;
  readonly plural?: string;
}

export function defineResource(
  model: Model,
  options: UntypedOptions,
  actorTypes: ValueTypes,
): ResourceDefinition {
  const owner = within(model.name, () => defineOwner(model, options, actorTypes));
  const common = within(model.name, () => commonEdits(options));
  const builders = within(model.name, () => options.actions?.(actionStarters) ?? {});
  const actions = Object.entries(builders).map(([name, builder]) =>
    within(`${model.name}.${name}`, () => {
      if (!(builder instanceof ActionBuilder)) refuse("expected an action, such as a.create().");
      const edits = builder.kind === "generic" ? builder.edits : [...common, ...builder.edits];
      const action = defineAction(name, new ActionBuilder(builder.kind, edits), owner);
      verifyAction(action, owner);
      return action;
    }),
  );
  return { ...owner, actions: new Map(actions.map((action) => [action.name, action])) };
}

function commonEdits({ everyAction }: UntypedOptions): readonly Edit[] {
  if (!everyAction) return [];
  const builder = everyAction(new ActionBuilder("update"));
  if (!(builder instanceof ActionBuilder)) refuse("everyAction must return its builder.");
  return [...builder.edits, markStepsAsCommon];
}

const markStepsAsCommon: Edit = (action) => {
  action.steps = action.steps.map((step) => ({ ...step, common: true }));
};

function defineOwner(model: Model, options: UntypedOptions, actorTypes: ValueTypes): Owner {
  const { expose, archive, version, ordered } = options;
  if (model.primaryKey.length === 0) refuse("its model has no key that the Prisma client can use.");
  const tenancy = options.tenant && defineTenancy(model, options.tenant, actorTypes);
  const rules = toRules(options.policy, actorTypes);
  const fieldRules = new Map(
    Object.entries(options.fieldPolicies ?? {}).map(([name, rule]) => {
      const field = model.field(name);
      if (model.primaryKey.includes(field))
        refuse(`"${name}" identifies rows; it cannot be hidden.`);
      return [field, toRule(rule, actorTypes)];
    }),
  );
  // A mistake in a rule should show now, not at the first call that needs the rule.
  for (const rule of [...Object.values(rules), ...fieldRules.values()]) rule.where?.(named(model));
  if (archive && !model.field(archive.field).type.nullable) {
    refuse(`its archive field "${archive.field}" must be optional.`);
  }

  const base = {
    name: model.name,
    plural: options.plural ?? pluralOf(model.name),
    description: options.description ?? model.description,
    model,
    actorTypes,
    exposedFields: expose.filter((n) => !model.relations.has(n)).map((n) => model.field(n)),
    exposedRelations: expose.flatMap((name) => model.relations.get(name) ?? []),
    rules,
    fieldRules,
    tenancy,
    ordering: ordered && defineOrdering(model, ordered, tenancy),
    archive: archive && { field: model.field(archive.field), hide: archive.hide ?? false },
    version: version === undefined ? undefined : counter(model, version),
    invariants: Object.entries(options.invariants ?? {}).map(([name, rule]): Invariant => {
      const scope = { row: rowExpressions(named(model)) };
      const when = fails(conditionOf(resolve(rule.holds, scope)));
      return { name, model, broken: { when, raise: raiseOf(resolve(rule.otherwise, scope)) } };
    }),
    constraints: new Map(
      Object.entries(options.constraints ?? {}).map(([name, own]) => [
        asIdentifier(name),
        constraintError(own),
      ]),
    ),
    subscribe: options.subscribe ?? false,
  };
  return { ...base, reads: defineReads(base, options) };
}

const pluralOf = (name: string) =>
  /[^aeiou]y$/.test(name)
    ? `${name.slice(0, -1)}ies`
    : `${name}${/(s|x|z|ch|sh)$/.test(name) ? "es" : "s"}`;

function defineTenancy(model: Model, tenant: { field: string; from: string }, actor: ValueTypes) {
  if (!(tenant.from in actor)) refuse(`the actor has no "${tenant.from}"; declare it first.`);
  return { field: model.field(tenant.field), from: tenant.from };
}

function counter(model: Model, name: string): Field {
  const field = model.field(name);
  const { kind, list, nullable } = field.type;
  if ((kind !== "int" && kind !== "bigint") || list || nullable) {
    refuse(`"${name}" must be a required integer field.`);
  }
  return field;
}

function defineOrdering(
  model: Model,
  { position, scope = [] }: NonNullable<UntypedOptions["ordered"]>,
  tenancy: Tenancy | undefined,
): Ordering {
  const fields = new Set([...scope.map((name) => model.field(name)), tenancy?.field]);
  if (model.primaryKey.includes(model.field(position))) {
    refuse(`"${position}" changes as rows move, so it cannot be part of the primary key.`);
  }
  // In the order of their columns' names, which a lock key then does not depend on the code for.
  const sorted = model.fields.filter((field) => fields.has(field));
  return {
    position: counter(model, position),
    scope: sorted.sort((a, b) => (a.column < b.column ? -1 : 1)),
  };
}

/** PostgreSQL keeps the whole characters in the first 63 bytes of a name. */
const asIdentifier = (name: string) =>
  name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(63)).read);

function constraintError(own: AnyErrorClass | object) {
  const raise = isErrorClass(own) ? errorNode(own, {}) : raiseOf(own);
  // Built now as well, so that a mistake shows at start-up.
  plainError(raise);
  return { error: raise.error, build: () => plainError(raise) };
}
