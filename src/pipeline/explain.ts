import { type AppBase, runtimeOf } from "./app.js";

/** What an action does, for people to read. */
export interface Explanation {
  readonly mutation: string;
  readonly aliases: readonly string[];
  readonly resource: string;
  readonly action: string;
  readonly kind: string;
  readonly transactional: boolean;
  readonly steps: readonly string[];
  readonly locks: readonly string[];
  readonly statements: readonly { readonly title: string; readonly sql: string }[];
  readonly errors: readonly string[];
}

export const explainActions = (app: AppBase): Explanation[] =>
  runtimeOf(app).plans.map(({ names, resource, action, ...plan }) => ({
    mutation: names.mutation,
    aliases: [names.bulk, names.byFilter].filter((name) => name !== undefined),
    resource: resource.name,
    action: action.name,
    kind: action.kind,
    transactional: !plan.singleStatement,
    steps: plan.steps.map(({ name }) => name),
    locks: plan.locks.watches.flatMap(({ locks }) => locks.map(({ name }) => name)),
    statements: plan.statements
      ? [{ title: "write", sql: plan.statements.shapeFor({}).one().sql }]
      : [],
    errors: [...plan.errors].map(({ name }) => name),
  }));
