import type { Explanation } from "../pipeline/explain.js";
import { Failure } from "./failure.js";
import { indent, suggestion } from "./text.js";

/** Finds a mutation by its name, by an alias, or as `Resource.action`. */
export function findExplanation(all: readonly Explanation[], name: string): Explanation {
  const namesOf = ({ mutation, aliases }: Explanation) => [mutation, ...aliases];
  const found = all.find(
    (each) => namesOf(each).includes(name) || `${each.resource}.${each.action}` === name,
  );
  if (found) return found;
  const hint = suggestion(name, all.flatMap(namesOf)) || " `sluice schema` lists them all.";
  throw new Failure(`There is no mutation "${name}".${hint}`);
}

export function formatExplanation(explanation: Explanation): string {
  const { mutation, aliases, resource, action, kind, steps, locks, statements } = explanation;
  const summary = [
    `${mutation}: ${resource}.${action} (${kind})`,
    ...(aliases.length > 0 ? [`Also served as ${aliases.join(", ")}.`] : []),
    explanation.transactional
      ? "Runs in a transaction."
      : "Runs as one statement, which is its own transaction.",
  ];
  const width = String(steps.length).length;
  const numbered = steps.map((step, index) => `${String(index + 1).padStart(width)}. ${step}`);
  return [
    summary.join("\n"),
    section("Steps", numbered),
    section("Locks", locks),
    ...statements.map(({ title, sql }) => section(`SQL: ${title}`, [sql.trim()])),
    section("Errors", explanation.errors),
  ].join("\n\n");
}

function section(title: string, lines: readonly string[]): string {
  return `${title}\n${indent(lines.join("\n") || "none")}`;
}
