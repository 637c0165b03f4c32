import { GraphQLError } from "graphql";
import { isRecord } from "../record.js";
import type { Exchange } from "./exchange.js";

/** What a client asks for. */
export interface Params {
  query: string;
  operationName?: string | null;
  variables?: Record<string, unknown> | null;
}

const ANSWERABLE =
  /\*\/\*|application\/(\*|(graphql-response\+)?json)|text\/event-stream|multipart\/mixed/i;

export function badRequest(message: string, status = 400, headers = {}): GraphQLError {
  return new GraphQLError(message, {
    extensions: { code: "BAD_REQUEST", http: { status, headers } },
  });
}

/**
 * Another site's page can post a form or plain text, with the user's cookies and without asking.
 * It cannot post JSON, and Yoga runs no mutation for a GET.
 */
export function checkMethodAndType(exchange: Exchange): void {
  if (exchange.method === "GET") return;
  if (exchange.method !== "POST") {
    throw badRequest("GraphQL takes GET and POST requests only.", 405, { allow: "GET, POST" });
  }
  if (!/^application\/json\s*(;|$)/i.test(exchange.header("content-type") ?? "")) {
    throw badRequest('A POST must have the content type "application/json".', 415);
  }
  // Yoga would find this out only after it has run the mutation.
  if (!ANSWERABLE.test(exchange.header("accept") || "*/*")) {
    throw badRequest('The Accept header must allow "application/json".', 406);
  }
}

export function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw badRequest(`${what} is not valid JSON.`);
  }
}

export function parseSearch(search: string): unknown {
  const given = new URLSearchParams(search);
  const text = (name: string) => given.get(name) || undefined;
  const json = (name: string) => parseJson(text(name) ?? "null", `The "${name}" parameter`);
  return {
    query: text("query"),
    operationName: text("operationName"),
    variables: json("variables"),
    extensions: json("extensions"),
  };
}

/** Whether Yoga would find nothing wrong with these parameters. */
export function isWellFormed(params: unknown): params is Params {
  if (!isRecord(params) || typeof params.query !== "string") return false;
  return Object.keys(params).every((name) => {
    const value = params[name];
    if (name === "query" || value === null) return true;
    if (name === "operationName") return typeof value === "string";
    return (name === "variables" || name === "extensions") && isRecord(value);
  });
}

/** The JSON media type that an Accept header puts first, if it plainly does. */
export function preferredJsonType(accept = "*/*"): string | undefined {
  const first = /^([^,;]*)(?:; ?charset=utf-8)?(?:,|$)/.exec(accept)?.[1];
  if (first === "*/*" || first === "application/json") return "application/json";
  return first === "application/graphql-response+json" ? first : undefined;
}
