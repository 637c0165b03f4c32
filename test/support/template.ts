import { existsSync, readdirSync, readFileSync } from "node:fs";
import pg from "pg";

const root = new URL("../../", import.meta.url);

export function withDatabase(serverUrl: string, database: string) {
  const url = new URL(serverUrl);
  url.pathname = database;
  return url.href;
}

/** Creates a database with the schema of the example or of a fixture, by way of a template. */
export async function cloneTemplate(serverUrl: string, schema: string, database: string) {
  const template = `template_${schema}`;
  await connected(serverUrl, async (admin) => {
    // Test files run in separate processes, and the first to need a template builds it.
    await admin.query("SELECT pg_advisory_lock(hashtext($1))", [template]);
    const found = await admin.query("SELECT FROM pg_database WHERE datname = $1", [template]);
    if (found.rowCount === 0) {
      // Built under another name, so that a script that fails leaves no half-made template.
      const scripts = scriptsOf(schema);
      await admin.query(`CREATE DATABASE "${database}"`);
      await connected(withDatabase(serverUrl, database), async (client) => {
        for (const script of scripts) await client.query(script);
      });
      await admin.query(`ALTER DATABASE "${database}" RENAME TO "${template}"`);
    }
    await admin.query(`CREATE DATABASE "${database}" TEMPLATE "${template}"`);
  });
}

function scriptsOf(schema: string) {
  const files =
    schema === "example"
      ? readdirSync(new URL("prisma/migrations", root))
          .sort()
          .map((name) => `prisma/migrations/${name}/migration.sql`)
          .filter((file) => existsSync(new URL(file, root)))
      : [`test/fixtures/${schema}/schema.sql`];
  return files.map((file) => readFileSync(new URL(file, root), "utf8"));
}

async function connected(url: string, work: (client: pg.Client) => Promise<void>) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await work(client);
  } finally {
    await client.end();
  }
}
