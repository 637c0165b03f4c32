import { checkDatabase } from "../../pipeline/check.js";
import { openOrJoinDatabase } from "../database.js";
import { formatFindings } from "../findings.js";
import { findConfig, loadConfig } from "../project.js";
import { databaseFrom, loadEnvironment } from "../settings.js";

export async function check(config: string | undefined): Promise<number> {
  const settings = databaseFrom(loadEnvironment());
  const configPath = findConfig(config);
  // Dying of the signal would skip the exit handler that stops an embedded database.
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

  const database = await openOrJoinDatabase(settings);
  try {
    const { app } = await loadConfig(configPath, database.url);
    const findings = await checkDatabase(app).finally(() => app.$close());
    console.log(formatFindings(findings));
    return findings.length === 0 ? 0 : 1;
  } finally {
    await database.close();
  }
}
