import { type Database, type OpenDatabase, openDatabase } from "../database.js";
import type { MigrationScope } from "../prisma/migrate.js";
import { runPrisma } from "../prisma/run.js";
import { findConfig } from "../project.js";
import { hidePasswords, report } from "../report.js";
import { addressFrom, databaseFrom, type DatabaseSettings, withEnvFile } from "../settings.js";
import { type AppProcess, startApp } from "./app-process.js";
import { type Snapshot, takeSnapshot } from "./watch.js";

/** What outlives the app's restarts: the database, and what has been done to it. */
export class Supervisor {
  #database?: { settings: DatabaseSettings; open: OpenDatabase; migratedSchema?: string };
  #generatedSchema?: string;
  #app?: AppProcess;

  constructor(private readonly options: { config?: string; migrate: boolean }) {}

  readonly look = (): Snapshot => takeSnapshot(process.cwd(), this.#database?.settings.directory);

  readonly matters = (path: string): boolean => this.#app?.dependsOn(path) ?? true;

  /** Fails on what no edit would fix, such as a second `sluice dev` in the project. */
  async open(): Promise<void> {
    findConfig(this.options.config);
    await this.#useDatabase(databaseFrom(withEnvFile(process.env)));
  }

  /** Restarts the app, or says why it cannot. Resolves to the state of the files that it used. */
  async restart(): Promise<Snapshot> {
    await this.#app?.stop();
    const before = this.look();
    try {
      return await this.#start(before.schema);
    } catch (error) {
      report(error);
      reportWaiting();
      return before;
    }
  }

  async close(): Promise<void> {
    await this.#app?.stop();
    await this.#database?.open.close();
  }

  async #start(schema: string): Promise<Snapshot> {
    const environment = withEnvFile(process.env);
    const address = addressFrom(environment);
    const configPath = findConfig(this.options.config);
    const state = await this.#useDatabase(databaseFrom(environment));
    const database: Database = { url: state.open.url, embedded: state.open.embedded };

    if (schema !== this.#generatedSchema) {
      this.#generatedSchema = undefined;
      console.error("Generating from the Prisma schema...");
      await runPrisma(["generate"], { ...environment, DATABASE_URL: database.url });
      this.#generatedSchema = schema;
    }
    // Taken after generating, whose output would otherwise look like an edit.
    const { folders, sources } = this.look();
    const migrations = this.#scopeFor(schema, state.migratedSchema);
    this.#app = startApp({ configPath, database, address, migrations }, environment, {
      onMigrated: () => (state.migratedSchema = schema),
      onCrash: reportWaiting,
    });
    return { folders, sources, schema };
  }

  /** Migrations are applied once: a later one is `prisma migrate dev`'s, and may be a draft. */
  #scopeFor(schema: string, migratedSchema: string | undefined): MigrationScope {
    if (!this.options.migrate || schema === migratedSchema) return "none";
    return migratedSchema === undefined ? "all" : "push";
  }

  async #useDatabase(settings: DatabaseSettings) {
    const identity = ({ url, directory }: DatabaseSettings) => url ?? directory;
    if (!this.#database || identity(this.#database.settings) !== identity(settings)) {
      const open = await openDatabase(settings);
      await this.#database?.open.close();
      this.#database = { settings, open };
      console.log(`Database ${hidePasswords(open.url)}`);
      if (open.embedded) console.log("  To migrate it: npx sluice prisma migrate dev");
    }
    return this.#database;
  }
}

function reportWaiting(): void {
  console.error("Waiting for a change...");
}
