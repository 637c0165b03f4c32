import type { AppBase } from "../pipeline/app.js";
import type { ServerOptions } from "../server/options.js";

/** What the `sluice` command serves, and how: the default export of `sluice.config.ts`. */
export interface SluiceConfig<Actor = unknown> extends ServerOptions<NoInfer<Actor>> {
  app: AppBase<Actor>;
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
export function defineConfig<Actor>(config: SluiceConfig<Actor>): SluiceConfig<Actor> {
  return config;
}
