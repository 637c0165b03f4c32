import { createServer } from "../server/create-server.js";
import { withStartupLock } from "./connection.js";
import type { Database } from "./database.js";
import { codeOf, Failure } from "./failure.js";
import { migrate, type MigrationScope } from "./prisma/migrate.js";
import { whenAborted } from "./process.js";
import { loadConfig } from "./project.js";
import type { Address } from "./settings.js";

export interface ServeTask {
  configPath: string;
  database: Database;
  address: Address;
  migrations: MigrationScope;
}

/** Migrates, seeds and serves the app until the signal aborts, and then drains it. */
export async function serve(
  { configPath, database, address, migrations }: ServeTask,
  signal: AbortSignal,
  onMigrated?: () => void,
): Promise<void> {
  signal.throwIfAborted();
  const { app, seed, onListening, ...options } = await loadConfig(configPath, database.url);
  try {
    await withStartupLock(database.url, signal, async () => {
      await migrate(database, migrations);
      onMigrated?.();
      signal.throwIfAborted();
      await app.$ready();
      await seed?.();
    });
    signal.throwIfAborted();

    const server = createServer(app, options);
    const { url } = await server.listen(address).catch((error: unknown) => {
      throw listenFailure(error, address) ?? error;
    });
    try {
      console.log(`Serving ${url}`);
      await onListening?.(url);
      await whenAborted(signal);
    } finally {
      await server.close();
    }
  } finally {
    await app.$close();
  }
}

function listenFailure(error: unknown, { host, port }: Address): Failure | undefined {
  switch (codeOf(error)) {
    case "EADDRINUSE":
      return new Failure(`Port ${port} on ${host} is in use: stop what uses it, or set PORT.`);
    case "EACCES":
      return new Failure(`This user may not listen on port ${port}: set PORT to another.`);
    case "EADDRNOTAVAIL":
    case "ENOTFOUND":
    case "EAI_AGAIN":
      return new Failure(`${host} is not an address of this machine: set HOST to one that is.`);
    default:
      return undefined;
  }
}
