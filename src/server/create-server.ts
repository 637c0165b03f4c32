import { buildSchema } from "../graphql/schema.js";
import { type AppBase, runtimeOf } from "../pipeline/app.js";
import type { Worker } from "../pipeline/effects/worker.js";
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
  const { schema, api } = buildSchema(app);
  const { worker: jobs = true, shutdownTimeout } = options;
  let worker: Worker | undefined;
  const service = {
    schema,
    logger: runtime.logger,
    async start() {
      await runtime.ready();
      if (jobs === false || runtime.jobs.definitions.length === 0) return;
      worker = await runtime.startWorker({ ...(jobs === true ? {} : jobs), shutdownTimeout });
    },
    ping: () => runtime.database.read(ping),
    endSubscriptions: () => api.subscriptions.forEach((each) => each.interrupt("shutdown")),
    stop: async () => worker?.stop(),
  };
  return serve(service, options);
}
