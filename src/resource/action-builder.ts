import type { ActionKind } from "../changeset/changeset.js";
import type { Step, StepOptions } from "../changeset/step.js";
import type { AnyErrorClass } from "../errors/action-error.js";
import { refuse } from "../errors/definition-error.js";
import { dig } from "../errors/log.js";
import { fails, named } from "../expression/build.js";
import { resolve } from "../expression/callback.js";
import { conditionOf, nodeAs } from "../expression/expression.js";
import { raiseOf } from "../expression/functions.js";
import type { Node, RowName } from "../expression/node.js";
import {
  actorExpressions,
  argumentExpressions,
  rowExpressions,
  unavailable,
} from "../expression/rows.js";
import { isObject } from "../model/cast.js";
import type { Field } from "../model/metadata.js";
import type { Model } from "../model/model.js";
import { definitionsOf, type Type, type Types } from "../model/t.js";
import { archive, optimisticLock, transition, unarchive } from "./built-ins.js";
import type { AnyResource } from "./calls.js";
import type { ActionDefinition, Isolation, LinkWrite, Phase } from "./definition.js";
import type { ResourceDefinition, RowLockStrength, StepDefinition } from "./definition.js";
import { findKey } from "./keys.js";
import { linkWrite, nestedWrite, type NestedOptions } from "./nested.js";
import { toRule } from "./policy.js";

/** A resource whose actions are still being defined. */
export type Owner = Omit<ResourceDefinition, "actions">;

export type Edit = (action: ActionDefinition, resource: Owner) => void;

type Code = StepDefinition["run"];
type Options = StepOptions<never>;
type Lookup = { by?: string | readonly string[] } | undefined;

const ROW_NAMES = ["row", "given", "incoming", "next"] as const;

function scopeOf(action: ActionDefinition, { model, actorTypes }: Owner, rows: RowName[]) {
  const stored: RowName[] = action.kind === "update" || action.kind === "destroy" ? ["row"] : [];
  const present = [...stored, ...rows];
  const rowFor = (name: RowName) =>
    present.includes(name)
      ? rowExpressions(named(model, name))
      : unavailable(`there is no "${name}" here; use ${present.join(" or ")}.`);
  return {
    ...Object.fromEntries(ROW_NAMES.map((name) => [name, rowFor(name)])),
    args: argumentExpressions(action.args),
    actor: actorExpressions(actorTypes),
  };
}

export function assignmentsOf(model: Model, values: unknown): [Field, Node][] {
  if (!isObject(values)) refuse("expected an object of fields and their new values.");
  return Object.entries(values).map(([name, value]) => {
    const field = model.field(name);
    return [field, nodeAs(value, field.type)];
  });
}

/**
 * The methods of every interface in `action-types.ts` and `step-types.ts`, which document them.
 * Each only records an edit, so that a builder can be shared and a mistake can name its action.
 */
export class ActionBuilder {
  constructor(
    readonly kind: ActionKind,
    readonly edits: readonly Edit[] = [],
  ) {}

  #edit(edit: Edit) {
    return new ActionBuilder(this.kind, [...this.edits, edit]);
  }

  #with(settings: Partial<ActionDefinition>) {
    return this.#edit((action) => Object.assign(action, settings));
  }

  #step(phase: Phase, step: Step | Code, options: Options = {}) {
    if (typeof step !== "function" && typeof dig(step, "run") !== "function") {
      return this.#edit(() =>
        refuse(`${phase}() takes a function or a step, such as v.present().`),
      );
    }
    const declared =
      typeof step === "function"
        ? { name: step.name, fields: [], run: step }
        : { writes: [], ...step, run: step.run.bind(step) };
    const errors = [
      ...("errors" in declared ? (declared.errors ?? []) : []),
      ...(options.errors ?? []),
    ];
    return this.#edit(({ steps }) => steps.push({ phase, ...declared, ...options, errors }));
  }

  accept(...names: string[]) {
    return this.#edit((action, { model }) => {
      action.accepted = [...new Set([...action.accepted, ...names.map((n) => model.field(n))])];
    });
  }

  require(...names: string[]) {
    return this.accept(...names).#edit((action, { model }) => {
      action.required = [...action.required, ...names.map((name) => model.field(name))];
    });
  }

  args(args: Types) {
    return this.#edit((action) => (action.args = { ...action.args, ...definitionsOf(args) }));
  }

  set(values: unknown) {
    return this.#edit((action, resource) => {
      const given = resolve(values, scopeOf(action, resource, ["given"]));
      for (const entry of assignmentsOf(resource.model, given)) action.assignments.set(...entry);
    });
  }

  onConflict(values: unknown) {
    return this.#edit((action, resource) => {
      const given = resolve(values, scopeOf(action, resource, ["row", "incoming"]));
      for (const entry of assignmentsOf(resource.model, given)) {
        action.conflictAssignments.set(...entry);
      }
    });
  }

  ensure(condition: unknown, otherwise: unknown) {
    return this.#edit((action, resource) => {
      const scope = scopeOf(action, resource, ["next"]);
      const when = fails(conditionOf(resolve(condition, scope)));
      action.guards.push({ when, raise: raiseOf(resolve(otherwise, scope)) });
    });
  }

  onlyIf(condition: unknown, otherwise?: unknown) {
    return this.#edit((action, resource) => {
      const scope = scopeOf(action, resource, ["row", "incoming"]);
      action.conditions.push({
        holds: conditionOf(resolve(condition, scope)),
        otherwise: otherwise === undefined ? undefined : raiseOf(resolve(otherwise, scope)),
      });
    });
  }

  lock(name: string, options: { by?: string[]; shared?: boolean; timeout?: number } = {}) {
    const { by = [], shared = false, timeout } = options;
    return this.#edit(({ namedLocks }) => namedLocks.push({ name, by, shared, timeout }));
  }

  lockRow(strength: RowLockStrength, options: { relation?: string; noWait?: boolean } = {}) {
    const { relation, noWait } = options;
    return this.#edit((action, { model }) => {
      if (relation === undefined) action.rowLock = { strength, noWait };
      else action.relatedLocks.push({ relation: model.relation(relation), strength, noWait });
    });
  }

  load(name: string, fields: string[], options: { lock?: RowLockStrength; noWait?: boolean } = {}) {
    return this.#edit(({ relatedLocks }, { model }) => {
      const relation = model.relation(name);
      const load = fields.map((field) => relation.target.field(field));
      relatedLocks.push({
        relation,
        load,
        strength: options.lock ?? "share",
        noWait: options.noWait,
      });
    });
  }

  nested(input: string, child: AnyResource, action: string, options: NestedOptions = {}) {
    return this.#edit(({ nested }, { model }) =>
      nested.push(nestedWrite(model, input, child.definition, action, options)),
    );
  }

  #link(link: LinkWrite["link"], input: string, relation: string) {
    return this.#edit(({ links }, { model }) =>
      links.push(linkWrite(model, input, relation, link)),
    );
  }

  connect = (input: string, relation: string) => this.#link("connect", input, relation);
  disconnect = (input: string, relation: string) => this.#link("disconnect", input, relation);

  change = (step: Step | Code, options?: Options) => this.#step("change", step, options);
  validate = (step: Step | Code, options?: Options) => this.#step("validate", step, options);
  use = this.#hook("use");
  beforeTransaction = this.#hook("beforeTransaction");
  check = this.#hook("check");
  aroundAction = this.#hook("aroundAction");
  beforeAction = this.#hook("beforeAction");
  afterAction = this.#hook("afterAction");
  afterTransaction = this.#hook("afterTransaction");
  afterCommit = this.#hook("afterCommit");

  #hook(phase: Phase) {
    return (hook: Code, options?: Options) => this.#step(phase, hook, options);
  }

  optimisticLock = () => this.#edit(optimisticLock);
  transition = (field: string, { from, to }: { from: string | string[]; to: string }) =>
    this.#edit(transition(field, { from: [from].flat(), to }));
  errors = (...errors: AnyErrorClass[]) => this.#edit((action) => action.errors.push(...errors));
  policy = (rule: unknown) =>
    this.#edit((action, { actorTypes }) => (action.rule = toRule(rule, actorTypes)));

  manual = (run: ActionDefinition["run"]) => this.#with({ run });
  run = (run: ActionDefinition["run"]) => this.#with({ run });
  returns = (type: Type) => this.#with({ returns: type.definition });
  describe = (description: string) => this.#with({ description });
  named = (mutation: string) => this.#with({ mutation });
  internal = () => this.#with({ internal: true });
  isolation = (isolation: Isolation) => this.#with({ isolation });
  bulk = (bulk: { mutation?: string } = {}) => this.#with({ bulk });
  byFilter = (byFilter: { mutation?: string } = {}) => this.#with({ byFilter });
  dryRun = () => this.#with({ dryRun: true });
  idempotent = ({ seconds = 86_400 } = {}) => this.#with({ idempotent: { seconds } });
  coalesce = (coalesce = true) => this.#with({ coalesce });
}

const lookUp =
  (options: Lookup): Edit =>
  (action, resource) => {
    action.key = findKey(resource, options?.by, "lookup");
  };

/** What `actions` receives as `a`. */
export const actionStarters = {
  create: () => new ActionBuilder("create"),
  update: (options: Lookup) => new ActionBuilder("update", [lookUp(options)]),
  destroy: (options: Lookup) => new ActionBuilder("destroy", [lookUp(options)]),
  archive: (options: Lookup) => new ActionBuilder("update", [lookUp(options), archive]),
  unarchive: (options: Lookup) => new ActionBuilder("update", [lookUp(options), unarchive]),
  generic: () => new ActionBuilder("generic"),
  upsert: ({ on, update }: { on: string | readonly string[]; update?: readonly string[] }) =>
    new ActionBuilder("upsert", [
      (action, resource) => {
        action.key = findKey(resource, on, "upsert");
        action.updates = update?.map((name) => resource.model.field(name));
      },
    ]),
};

export function defineAction(name: string, builder: ActionBuilder, resource: Owner) {
  const action: ActionDefinition = {
    kind: builder.kind,
    name,
    key: [],
    accepted: [],
    required: [],
    args: {},
    assignments: new Map(),
    conflictAssignments: new Map(),
    guards: [],
    conditions: [],
    steps: [],
    errors: [],
    namedLocks: [],
    relatedLocks: [],
    nested: [],
    links: [],
  };
  for (const edit of builder.edits) edit(action, resource);
  return action;
}
