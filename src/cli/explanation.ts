import { type Explanation, explainPlan } from "../pipeline/explain.js";
import type { Plan } from "../pipeline/plan.js";
import { Failure } from "./failure.js";
import { indent, suggestion } from "./text.js";

function mutationsOf({ action, names }: Plan): string[] {
  const all = [names.mutation, names.bulk, names.byFilter].filter((name) => name !== undefined);
  return action.internal ? [] : all;
}

/** Finds an action by one of its mutations, or as `Resource.action`. */
export function findPlan(plans: readonly Plan[], name: string): Plan {
  const found = plans.find((plan) => plan.name === name || mutationsOf(plan).includes(name));
  if (found) return found;
  const known = plans.flatMap((plan) => (name.includes(".") ? plan.name : mutationsOf(plan)));
  const hint = suggestion(name, known) || " `sluice schema` lists them all.";
  throw new Failure(`There is no mutation "${name}".${hint}`);
}

/** The SQL comes last, so that all the rest fits on one screen. */
export function formatExplanation(plan: Plan): string {
  const { steps, locks, invariants, statements } = explainPlan(plan);
  const served = mutationsOf(plan).join(", ") || "not in the GraphQL schema";
  return [
    `${plan.name} (${plan.action.kind}): ${served}\n${transactionOf(plan)}`,
    section("Steps", [
      ...steps.before,
      "in the transaction:",
      ...steps.inside.map((step) => indent(step)),
      ...steps.after,
    ]),
    section("Locks", locks),
    ...(invariants.length > 0 ? [section("Invariants", invariants)] : []),
    section("Errors", [...plan.errors].map(({ name }) => name).sort()),
    ...statements.map(formatStatement),
  ].join("\n\n");
}

function transactionOf({ singleStatement, coalescer, action }: Plan): string {
  if (!singleStatement) return `Runs in a ${action.isolation ?? "readCommitted"} transaction.`;
  const exceptions = [action.idempotent && "an idempotency key", action.dryRun && "dryRun"];
  const unless = exceptions.filter(Boolean).join(" or ");
  return [
    "Runs as one statement, which is its own transaction.",
    ...(unless ? [`A call with ${unless} opens a transaction around it.`] : []),
    ...(coalescer ? ["Concurrent calls may share a statement."] : []),
  ].join("\n");
}

function formatStatement({ title, sql, refusals = [] }: Explanation["statements"][number]): string {
  const legend = refusals.map((error, index) => `-- refusal '${index}' is ${error}`);
  return section(`SQL: ${title}`, [...legend, sql.trim()]);
}

function section(title: string, lines: readonly string[]): string {
  return `${title}\n${indent(lines.join("\n") || "none")}`;
}
