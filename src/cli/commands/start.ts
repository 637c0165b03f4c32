import { openDatabase } from "../database.js";
import { shutdownSignal, unlessAborted } from "../process.js";
import { findConfig } from "../project.js";
import { serve } from "../serve.js";
import { addressFrom, databaseFrom, loadEnvironment } from "../settings.js";

export async function start(options: { config?: string; migrate: boolean }): Promise<number> {
  const environment = loadEnvironment();
  const address = addressFrom(environment);
  const configPath = findConfig(options.config);
  const migrations = options.migrate ? "all" : "none";

  const signal = shutdownSignal();
  const database = await openDatabase(databaseFrom(environment));
  try {
    await unlessAborted(signal, serve({ configPath, database, address, migrations }, signal));
    return 0;
  } finally {
    await database.close();
  }
}
