import type { Finding } from "../pipeline/verify-database.js";
import { indent } from "./text.js";

export function formatFindings(findings: readonly Finding[]): string {
  if (findings.length === 0) return "The definitions match the database.";
  return [
    ...findings.map(
      ({ resource, problem, fix }) => `${resource}: ${problem}\n${indent(`Fix: ${fix}`)}`,
    ),
    `Found ${findings.length} ${findings.length === 1 ? "problem" : "problems"}.`,
  ].join("\n\n");
}
