import { existsSync } from "node:fs";
import { relative, resolve } from "node:path";
import { importBundled } from "./bundle.js";
import type { SluiceConfig } from "./config.js";
import { Failure } from "./failure.js";
import { loadEnvironment } from "./settings.js";

const CONFIG_FILES = ["ts", "mts", "js", "mjs"].map((extension) => `sluice.config.${extension}`);

/** The path of the project's configuration: the given one, or the one in this folder. */
export function findConfig(given: string | undefined): string {
  const path = (given === undefined ? CONFIG_FILES : [given]).find((file) => existsSync(file));
  if (path === undefined) {
    throw new Failure(
      given === undefined
        ? `There is no sluice.config.ts in ${process.cwd()}: run \`sluice init\`, or pass --config.`
        : `There is no configuration at ${resolve(given)}.`,
    );
  }
  return resolve(path);
}

/** Loads the configuration, whose Prisma client reads DATABASE_URL as it is imported. */
export async function loadConfig(path: string, databaseUrl: string): Promise<SluiceConfig> {
  process.env.DATABASE_URL = databaseUrl;
  const config = await importDefault(path);
  if (!isConfig(config)) {
    throw new Failure(`${relative(".", path)} must \`export default defineConfig({ app })\`.`);
  }
  return config;
}

/** Loads the configuration for a command that reads only its definitions. */
export function loadDefinitions(given: string | undefined): Promise<SluiceConfig> {
  const url = loadEnvironment().DATABASE_URL || "postgresql://no-database.invalid/none";
  return loadConfig(findConfig(given), url);
}

/** The default export of one of the project's files, which may be TypeScript. */
export async function importDefault(
  path: string,
  standIns?: Record<string, string>,
): Promise<unknown> {
  const module = await importBundled(path, standIns);
  return isRecord(module) ? module.default : undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

function isConfig(value: unknown): value is SluiceConfig {
  return isRecord(value) && isRecord(value.app) && typeof value.app.$ready === "function";
}
