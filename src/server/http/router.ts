import { randomUUID } from "node:crypto";
import { describeError } from "../../errors/log.js";
import type { Ticket } from "../admission.js";
import type { Setup } from "../setup.js";
import { createCors } from "./cors.js";
import type { Endpoint } from "./endpoint.js";
import { textReply, type Exchange, type Reply } from "./exchange.js";
import { createGraphiQL } from "./graphiql.js";
import { createDatabaseCheck } from "./readiness.js";

/** Makes a function that answers an exchange, or returns false if it is for no route of ours. */
export function createRouter(setup: Setup, endpoint: Endpoint): (exchange: Exchange) => boolean {
  const { service, admission, graphiql = process.env.NODE_ENV !== "production" } = setup;
  const addCorsHeaders = setup.cors && createCors(setup.cors);
  const answerGraphiQL = graphiql ? createGraphiQL(graphiql === true ? [] : graphiql.tabs) : null;
  const databaseAnswers = createDatabaseCheck(service);

  async function serveGraphQL(exchange: Exchange): Promise<void> {
    const { method } = exchange;
    const requestId = randomUUID();
    const started = setup.logRequests ? performance.now() : undefined;
    let ticket: Ticket | undefined;
    let reply: Reply | undefined;
    try {
      if (method === "OPTIONS") reply = { status: 204, headers: { allow: "GET, POST" } };
      if (method === "GET") reply = await answerGraphiQL?.(exchange);
      if (!reply) {
        ticket = admission.admit(Number(exchange.header("content-length") ?? 0));
        reply = await endpoint.answer(exchange, ticket, requestId);
      }
    } catch (error) {
      reply = await endpoint.refuse(exchange, error, requestId);
    }
    reply.headers["x-request-id"] = requestId;
    if (admission.draining) reply.headers.connection = "close";
    addCorsHeaders?.(exchange, reply.headers);
    try {
      exchange.send(reply, ticket?.release);
    } catch (error) {
      ticket?.release();
      throw error;
    }
    if (started === undefined) return;
    const milliseconds = Math.round(performance.now() - started);
    service.logger.info({ requestId, method, status: reply.status, milliseconds }, "Request");
  }

  async function serveReadiness(exchange: Exchange): Promise<void> {
    const ready = !admission.draining && (await databaseAnswers());
    exchange.send(ready ? textReply(200, "ready") : textReply(503, "not ready"));
  }

  /** The last resort, for a reply that cannot be written: one with an illegal header, say. */
  function fail(exchange: Exchange, error: unknown): void {
    service.logger.error({ error: describeError(error) }, "Could not answer a request");
    exchange.send(textReply(500, "Unexpected error."));
  }

  return (exchange) => {
    if (exchange.isFor(setup.path)) {
      serveGraphQL(exchange).catch((error: unknown) => fail(exchange, error));
    } else if (exchange.isFor("/readyz")) {
      serveReadiness(exchange).catch((error: unknown) => fail(exchange, error));
    } else if (exchange.isFor("/livez")) {
      exchange.send(textReply(200, "alive"));
    } else {
      return false;
    }
    return true;
  };
}
