import { resolve } from "node:path";
import { readEnvFile } from "./env-file.js";
import { Failure } from "./failure.js";

export interface Address {
  host: string;
  port: number;
}

export interface DatabaseSettings {
  url: string | undefined;
  /** The folder of the embedded database, which is used if there is no URL. */
  directory: string;
}

/** The environment, with .env filling in what it does not set. */
export function withEnvFile(environment: NodeJS.ProcessEnv, path = ".env"): NodeJS.ProcessEnv {
  return { ...readEnvFile(path), ...environment };
}

/** Adds .env to this process's environment, where the user's own code sees it too. */
export function loadEnvironment(): NodeJS.ProcessEnv {
  return Object.assign(process.env, withEnvFile(process.env));
}

export function addressFrom(environment: NodeJS.ProcessEnv): Address {
  const port = setting(environment.PORT) ?? "4000";
  if (!/^\d+$/.test(port) || Number(port) > 65535) {
    throw new Failure(`PORT must be a number from 0 to 65535, not "${port}".`);
  }
  return { host: setting(environment.HOST) ?? "127.0.0.1", port: Number(port) };
}

export function databaseFrom(environment: NodeJS.ProcessEnv): DatabaseSettings {
  const url = setting(environment.DATABASE_URL);
  if (url !== undefined && !(/^postgres(ql)?:\/\//.test(url) && isWellFormed(url))) {
    throw new Failure(
      "DATABASE_URL must be a postgresql:// URL, with any special characters in its password percent-encoded.",
    );
  }
  return { url, directory: resolve(setting(environment.SLUICE_DATA_DIR) ?? ".sluice", "postgres") };
}

/** A URL for a unix socket has a user and no host, which only PostgreSQL's clients allow. */
function isWellFormed(url: string): boolean {
  return URL.canParse(url.replace("@/", "@localhost/"));
}

/** An empty variable counts as unset. */
function setting(value: string | undefined): string | undefined {
  return value?.trim() || undefined;
}
