import { type AppBase, runtimeOf } from "./app.js";
import { type Finding, unsoundness } from "./verify-database.js";

/** Compares an app's definitions with its live database. */
export async function checkDatabase(app: AppBase): Promise<Finding[]> {
  const runtime = runtimeOf(app);
  return unsoundness(runtime, await runtime.database.refreshCatalog());
}
