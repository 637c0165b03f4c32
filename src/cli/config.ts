import type { AppBase } from "../pipeline/app.js";
import type { ServerOptions } from "../server/create-server.js";

/** What the `sluice` command serves, and how: the default export of `sluice.config.ts`. */
export interface SluiceConfig extends ServerOptions {
  app: AppBase;
  /** Runs on every start, after migrations and before serving, so it must be idempotent. */
  seed?: () => Promise<void>;
  /** Runs once the server is listening and its URL has been printed. */
  onListening?: (url: string) => void | Promise<void>;
}

/**
 * Types the default export of `sluice.config.ts`.
 *
 * @example
 * export default defineConfig({ app, seed });
 */
export function defineConfig(config: SluiceConfig): SluiceConfig {
  return config;
}
