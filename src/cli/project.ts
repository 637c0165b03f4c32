import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { register } from "tsx/esm/api";
import type { SluiceConfig } from "./config.js";
import { codeOf, Failure, reasonOf } from "./failure.js";
import { loadEnvironment } from "./settings.js";

const CONFIG_FILES = ["ts", "mts", "js", "mjs"].map((extension) => `sluice.config.${extension}`);

let typeScriptRegistered = false;

/** The path of the project's configuration: the given one, or the one in this folder. */
export function findConfig(given: string | undefined): string {
  const path = (given === undefined ? CONFIG_FILES : [given]).find((file) => existsSync(file));
  if (path === undefined) {
    throw new Failure(
      given === undefined
        ? `There is no sluice.config.ts in ${process.cwd()}: create one, or pass --config.`
        : `There is no configuration at ${resolve(given)}.`,
    );
  }
  // Compiled to CommonJS, it would get second copies of Sluice and graphql, which do not mix.
  if (!/\.m[jt]s$/.test(path) && !isInModulePackage(dirname(resolve(path)))) {
    throw new Failure(`${path} must be an ES module: add "type": "module" to package.json.`);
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
export async function importDefault(path: string): Promise<unknown> {
  // Not tsImport: its private module cache would give the project its own copy of this package.
  if (!typeScriptRegistered) register();
  typeScriptRegistered = true;
  try {
    const module: unknown = await import(pathToFileURL(path).href);
    return isRecord(module) ? module.default : undefined;
  } catch (error) {
    const reason = reasonOf(error);
    const missing = codeOf(error) === "ERR_MODULE_NOT_FOUND";
    if (!missing && !reason.startsWith("Transform failed")) throw error;
    const hint = missing && reason.includes("generated") ? ". Run `npx prisma generate`." : "";
    throw new Failure(`Cannot load ${relative(".", path)}: ${reason}${hint}`);
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

function isConfig(value: unknown): value is SluiceConfig {
  return isRecord(value) && isRecord(value.app) && typeof value.app.$ready === "function";
}

function isInModulePackage(folder: string): boolean {
  const manifest = join(folder, "package.json");
  if (existsSync(manifest)) return /"type"\s*:\s*"module"/.test(readFileSync(manifest, "utf8"));
  return dirname(folder) !== folder && isInModulePackage(dirname(folder));
}
