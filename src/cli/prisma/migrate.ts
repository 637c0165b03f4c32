import pg from "pg";
import { connect } from "../connection.js";
import type { Database } from "../database.js";
import { codeOf, Failure } from "../failure.js";
import { readPrismaProject } from "./project.js";
import { runPrisma } from "./run.js";

const UNDEFINED_TABLE = "42P01";

/** What to bring up to date: everything, only a schema that has no migrations, or nothing. */
export type MigrationScope = "all" | "push" | "none";

/** Applies the project's migrations or, if it has none, pushes its schema to the embedded database. */
export async function migrate(database: Database, scope: MigrationScope): Promise<void> {
  if (scope === "none") return;
  const { url, migrations } = await readPrismaProject();
  const push = migrations.length === 0;
  const needed = push
    ? database.embedded
    : scope === "all" && !(await areApplied(migrations, database.url));
  if (!needed) return;

  // A given database may have a direct URL beside its pooler's. The embedded one has no other.
  if (database.embedded && url !== database.url) {
    throw new Failure(
      "To use the embedded database, prisma.config.ts must set `datasource: { url: process.env.DATABASE_URL }`.",
    );
  }
  console.error(push ? "Pushing the Prisma schema..." : "Applying migrations...");
  await runPrisma(push ? ["db", "push"] : ["migrate", "deploy"], process.env);
}

/** Asked first because `prisma migrate deploy` takes seconds to find that it has nothing to do. */
async function areApplied(migrations: string[], url: string): Promise<boolean> {
  const schema = new URLSearchParams(url.split("?")[1]).get("schema") ?? "public";
  const client = await connect(url);
  try {
    const { rows } = await client.query<{ name: string; finished: boolean }>(
      `SELECT migration_name AS name, finished_at IS NOT NULL AS finished
       FROM ${pg.escapeIdentifier(schema)}._prisma_migrations
       WHERE rolled_back_at IS NULL`,
    );
    const recorded = new Set(rows.map(({ name }) => name));
    return rows.every(({ finished }) => finished) && migrations.every((name) => recorded.has(name));
  } catch (error) {
    if (codeOf(error) === UNDEFINED_TABLE) return false;
    throw error;
  } finally {
    await client.end();
  }
}
