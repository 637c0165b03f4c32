import type { ExecutionResult } from "graphql";
import { processRegularResult } from "graphql-yoga";
import type { Ticket } from "../admission.js";
import { maskErrors, toGraphQLError } from "../masking.js";
import { Documents } from "../operations/documents.js";
import type { RequestContext } from "../service.js";
import type { Setup } from "../setup.js";
import type { Exchange, Reply, ReplyHeaders } from "./exchange.js";
import {
  badRequest,
  checkMethodAndType,
  isWellFormed,
  parseJson,
  parseSearch,
  preferredJsonType,
} from "./params.js";
import { createYogaServer, received } from "./yoga.js";

/**
 * Answers GraphQL requests. Yoga does, except in the one case that is both common and plain: a
 * well-formed POST of an operation that is already compiled, with no plugin to tell. Yoga's hooks
 * would cost several times what such a request does.
 */
export function createEndpoint(setup: Setup) {
  const { service, limits, plugins = [] } = setup;
  const documents = new Documents(service.schema, limits);
  const yoga = createYogaServer(setup, documents);

  function toRequest(exchange: Exchange, body: string | undefined): Request {
    const init = { method: exchange.method, headers: exchange.headers(), body };
    return new yoga.fetchAPI.Request(exchange.url(), init);
  }

  function runCompiled(params: unknown, context: RequestContext) {
    if (plugins.length > 0 || !isWellFormed(params)) return undefined;
    const operation = documents.cache.get(params.query)?.operation(params.operationName);
    if (!operation?.compiled) return undefined;
    operation.checkCost(params.variables);
    return operation.compiled.run(params.variables, context);
  }

  function resultReply(result: ExecutionResult, mediaType: string, requestId: string) {
    if (result.errors) {
      const masked = maskErrors(result, requestId, service.logger);
      return toReply(processRegularResult(masked, yoga.fetchAPI, mediaType));
    }
    const headers = { "content-type": `${mediaType}; charset=utf-8` };
    return { status: 200, headers, body: JSON.stringify(result) };
  }

  async function answer(exchange: Exchange, ticket: Ticket, requestId: string): Promise<Reply> {
    checkMethodAndType(exchange);
    let body: string | undefined;
    if (exchange.method === "POST") {
      body = await exchange.readBody(ticket.receive);
      if (body === undefined) throw badRequest("The request ended before its body did.");
    }
    const params = body === undefined ? parseSearch(exchange.search) : parseJson(body, "The body");

    let request: Request | undefined;
    const actor = setup.actor && (await setup.actor((request = toRequest(exchange, body))));
    const context: RequestContext = { actor: actor ?? undefined, requestId, maxRows: limits.rows };

    const mediaType = preferredJsonType(exchange.header("accept"));
    if (exchange.method === "POST" && mediaType) {
      const running = runCompiled(params, context);
      if (running) return resultReply(await running, mediaType, requestId);
    }
    request ??= toRequest(exchange, body);
    const read = { params, ticket, bodyLength: body?.length ?? 0 };
    return toReply(await yoga.handleRequest(request, { ...context, [received]: read }));
  }

  /** The reply for whatever was thrown before Yoga, or instead of it. */
  function refuse(exchange: Exchange, error: unknown, requestId: string) {
    const mediaType = preferredJsonType(exchange.header("accept")) ?? "application/json";
    return resultReply({ errors: [toGraphQLError(error)] }, mediaType, requestId);
  }

  return { answer, refuse, dispose: () => yoga.dispose() };
}

export type Endpoint = ReturnType<typeof createEndpoint>;

const isNative = (response: object): boolean => response instanceof Response;

async function toReply(response: Response): Promise<Reply> {
  const { status } = response;
  const headers: ReplyHeaders = {};
  response.headers.forEach((value, name) => {
    headers[name.toLowerCase()] = name === "set-cookie" ? response.headers.getSetCookie() : value;
  });
  // Streams come in Node's own Response. Yoga's stand-in for it holds a complete body.
  if (isNative(response) && response.body) {
    return { status, headers, body: response.body };
  }
  const body = new Uint8Array(await response.arrayBuffer());
  return { status, headers, body: body.length > 0 ? body : undefined };
}
