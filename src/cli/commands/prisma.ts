import { openOrJoinDatabase } from "../database.js";
import { handOverToPrisma } from "../prisma/run.js";
import { shutdownSignal } from "../process.js";
import { databaseFrom, loadEnvironment } from "../settings.js";

export async function prisma(args: string[]): Promise<number> {
  const environment = loadEnvironment();
  const settings = databaseFrom(environment);
  const signal = shutdownSignal();
  // A given database need not exist yet: `prisma migrate` creates it.
  if (settings.url !== undefined) return handOverToPrisma(args, environment, signal);

  const database = await openOrJoinDatabase(settings);
  try {
    if (signal.aborted) return 1;
    return await handOverToPrisma(args, { ...environment, DATABASE_URL: database.url }, signal);
  } finally {
    await database.close();
  }
}
