import { existsSync, readdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { importDefault, isRecord } from "../project.js";

const CONFIG_FILES = ["prisma.config", ".config/prisma"].flatMap((name) =>
  ["js", "ts", "mjs", "cjs", "mts", "cts"].map((extension) => `${name}.${extension}`),
);

/** The real module brings in libraries that the server would then carry for as long as it runs. */
const STAND_INS = {
  "prisma/config": `
    export const defineConfig = (config) => config;
    export const env = (name) => process.env[name];`,
};

export interface PrismaProject {
  /** The schema's file, or the folder of its files. It may not exist. */
  schema: string;
  /** The database that Prisma's CLI would change. */
  url: string | undefined;
  migrations: string[];
}

/** Reads Prisma's configuration as its CLI would, in a fraction of the time that takes to start. */
export async function readPrismaProject(): Promise<PrismaProject> {
  const file = CONFIG_FILES.find((name) => existsSync(name));
  const config = file && (await importDefault(resolve(file), STAND_INS));
  const pathAt = (...keys: string[]) => {
    const path = textAt(config, keys);
    return path && resolve(dirname(file ?? "."), path);
  };

  const schema =
    pathAt("schema") ?? (existsSync("schema.prisma") ? "schema.prisma" : "prisma/schema.prisma");
  const schemaFolder = schema.endsWith(".prisma") ? dirname(schema) : schema;
  const folder = pathAt("migrations", "path") ?? join(schemaFolder, "migrations");
  const entries = existsSync(folder) ? readdirSync(folder) : [];
  return {
    schema,
    url: textAt(config, ["datasource", "url"]),
    migrations: entries.filter((name) => existsSync(join(folder, name, "migration.sql"))),
  };
}

function textAt(root: unknown, keys: string[]): string | undefined {
  const value = keys.reduce((parent, key) => (isRecord(parent) ? parent[key] : undefined), root);
  return typeof value === "string" ? value : undefined;
}
