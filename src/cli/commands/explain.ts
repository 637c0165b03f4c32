import { explainActions } from "../../pipeline/explain.js";
import { findExplanation, formatExplanation } from "../explanation.js";
import { loadDefinitions } from "../project.js";

export async function explain(mutation: string, config: string | undefined): Promise<number> {
  const { app } = await loadDefinitions(config);
  console.log(formatExplanation(findExplanation(explainActions(app), mutation)));
  return 0;
}
