import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { describeError } from "../errors/log.js";
import { finishesWithin } from "../pipeline/deadline.js";
import { createEndpoint } from "./http/endpoint.js";
import { textReply } from "./http/exchange.js";
import { FetchExchange } from "./http/fetch-exchange.js";
import { NodeExchange } from "./http/node-exchange.js";
import { createRouter } from "./http/router.js";
import type { Server, ServerOptions } from "./options.js";
import type { Service } from "./service.js";
import { createSetup } from "./setup.js";

const timeouts = {
  // A request holds its place in flight while its body arrives.
  requestTimeout: 60_000,
  // Longer than load balancers keep a connection, or they would send on one that is closing.
  keepAliveTimeout: 65_000,
};

/** Puts a service on HTTP. */
export function serve<Actor>(service: Service, options: ServerOptions<Actor> = {}): Server {
  const setup = createSetup(service, options);
  const { admission, path, shutdownTimeout = 10_000 } = setup;
  const endpoint = createEndpoint(setup);
  const route = createRouter(setup, endpoint);
  let starting: Promise<void> | undefined;
  let closing: Promise<void> | undefined;

  const handler: Server["handler"] = (request, response, next) => {
    const exchange = new NodeExchange(request, response);
    if (route(exchange)) return;
    if (next) next();
    else exchange.send(textReply(404, "Not found"));
  };
  const listener = createServer(timeouts, handler);

  const fetch: Server["fetch"] = (request) =>
    new Promise((resolve) => {
      const exchange = new FetchExchange(request, resolve);
      if (!route(exchange)) exchange.send(textReply(404, "Not found"));
    });

  const logFailure = (message: string) => (error: unknown) =>
    service.logger.error({ error: describeError(error) }, message);

  function checkNotClosed(): void {
    if (closing) throw new Error("This server has been closed. Create another.");
  }

  async function start(): Promise<void> {
    checkNotClosed();
    await (starting ??= service.start().catch((error: unknown) => {
      starting = undefined;
      throw error;
    }));
  }

  const listen: Server["listen"] = async ({ host = "127.0.0.1", port = 4000 } = {}) => {
    await start();
    checkNotClosed();
    // The queue of connections is deep, so that a burst is refused in words rather than dropped.
    await once(listener.listen({ host, port, backlog: 4096 }), "listening");
    // A failure to accept one connection must not end the process.
    listener.on("error", logFailure("Could not accept a connection"));
    // Only a server on a pipe has a string for an address.
    const bound = listener.address() as AddressInfo;
    return { url: `http://${hostInUrl(host)}:${bound.port}${path}` };
  };

  async function shutDown(): Promise<void> {
    const deadline = performance.now() + shutdownTimeout;
    const drained = admission.drain();
    service.endSubscriptions();
    // Jobs wind down alongside requests, so that both have the whole of the time.
    const stopped = Promise.allSettled([starting])
      .then(() => service.stop())
      .catch(logFailure("Could not stop the jobs"));
    // The port stays open meanwhile: closing it would cut replies that are not yet flushed.
    if (!(await finishesWithin(shutdownTimeout, drained))) {
      service.logger.warn({ requests: admission.inFlight }, "Shutting down with requests running");
    }
    listener.close().closeAllConnections();
    const finished = Promise.all([stopped, endpoint.dispose()]);
    if (!(await finishesWithin(deadline - performance.now(), finished))) {
      service.logger.warn({ shutdownTimeout }, "Shutting down with jobs running");
    }
  }

  return { handler, fetch, start, listen, close: () => (closing ??= shutDown()) };
}

function hostInUrl(host: string): string {
  if (host === "0.0.0.0" || host === "::") return "localhost";
  return host.includes(":") ? `[${host}]` : host;
}
