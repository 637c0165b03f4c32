import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { connect } from "./connection.js";
import { DirectoryInUse, findEmbeddedPostgres, startEmbeddedPostgres } from "./embedded/index.js";
import type { DatabaseSettings } from "./settings.js";

export interface Database {
  url: string;
  embedded: boolean;
}

export interface OpenDatabase extends Database {
  /** Stops the server if this process started it. */
  close(): Promise<void>;
}

/** The given database, once it has answered, or else the embedded one. */
export async function openDatabase({ url, directory }: DatabaseSettings): Promise<OpenDatabase> {
  if (url !== undefined) {
    await (await connect(url)).end();
    return { url, embedded: false, close: () => Promise.resolve() };
  }
  const server = await startEmbeddedPostgres({ directory });
  await writeFile(join(directory, ".gitignore"), "*\n");
  await writeFile(urlFileIn(directory), server.url, { mode: 0o600 });
  return {
    url: server.url,
    embedded: true,
    async close() {
      await rm(urlFileIn(directory), { force: true });
      await server.stop();
    },
  };
}

/** Like `openDatabase`, but shares the embedded database with a process that is running it. */
export async function openOrJoinDatabase(settings: DatabaseSettings): Promise<OpenDatabase> {
  try {
    return await openDatabase(settings);
  } catch (error) {
    const url = error instanceof DirectoryInUse && (await findEmbeddedPostgres(settings.directory));
    if (!url) throw error;
    return { url, embedded: true, close: () => Promise.resolve() };
  }
}

/** Holds the embedded database's URL while it runs, so that its password need not be printed. */
function urlFileIn(directory: string): string {
  return join(directory, "url");
}
