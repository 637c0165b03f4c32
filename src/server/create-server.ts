import { createSchema } from "../graphql/schema.js";
import { type AppBase, runtimeOf } from "../pipeline/app.js";
import { ping } from "../postgres/session.js";
import type { Server, ServerOptions } from "./options.js";
import { serve } from "./serve.js";

/**
 * Serves an app's GraphQL schema, with limits and defaults that are fit for production.
 *
 * @example
 * const { url } = await createServer(app).listen({ port: 4000 });
 */
export function createServer<Actor>(
  app: AppBase<Actor>,
  options: ServerOptions<NoInfer<Actor>> = {},
): Server {
  const runtime = runtimeOf(app);
  const service = {
    schema: createSchema(app),
    logger: runtime.logger,
    start: () => runtime.ready(),
    ping: () => runtime.database.read(ping),
    endSubscriptions: () => undefined,
    stop: () => Promise.resolve(),
  };
  return serve(service, options);
}
