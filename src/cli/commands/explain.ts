import { runtimeOf } from "../../pipeline/app.js";
import { findPlan, formatExplanation } from "../explanation.js";
import { loadDefinitions } from "../project.js";

export async function explain(mutation: string, config: string | undefined): Promise<number> {
  const { app } = await loadDefinitions(config);
  console.log(formatExplanation(findPlan(runtimeOf(app).plans, mutation)));
  return 0;
}
