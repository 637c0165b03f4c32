import { openOrJoinDatabase } from "../database.js";
import { shutdownSignal, whenAborted } from "../process.js";
import { findConfig, loadConfig } from "../project.js";
import { databaseFrom, loadEnvironment } from "../settings.js";

export async function worker(config: string | undefined): Promise<number> {
  const settings = databaseFrom(loadEnvironment());
  const configPath = findConfig(config);
  const signal = shutdownSignal();

  const database = await openOrJoinDatabase(settings);
  try {
    const { app, worker, shutdownTimeout } = await loadConfig(configPath, database.url);
    try {
      await app.$startWorker({ ...(typeof worker === "object" && worker), shutdownTimeout });
      console.log("Running jobs");
      await whenAborted(signal);
    } finally {
      await app.$close();
    }
    return 0;
  } finally {
    await database.close();
  }
}
