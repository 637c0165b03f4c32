import { EventEmitter, on, once } from "node:events";
import { createServer, request, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { GraphQLError, type GraphQLSchema } from "graphql";
import { createSchema } from "graphql-yoga";
import { onTestFinished, vi } from "vitest";
import type { ServerOptions } from "../../src/server/options.js";
import { serve } from "../../src/server/serve.js";
import { createGate } from "../support/barrier.js";

const typeDefs = /* GraphQL */ `
  input Item {
    name: String!
    size: Int!
  }
  input Filter {
    not: Filter
  }
  type Node {
    id: Int!
    child: Node
    children(first: Int, last: Int): [Node!]!
    tags: [Node!]!
  }
  type Query {
    hello: String!
    node: Node!
    actor: String
    maxRows: Int!
    find(where: Filter): Int
    fail(password: String): String
    refuse: String
  }
  type Mutation {
    add: Int!
    addMany(items: [Item!]!): Int!
    hold: String!
  }
  type Subscription {
    news: String!
    flood: String!
    broken: String!
  }
`;

/** A service with no database, and what a test needs to see and steer it. */
export function createService(schema?: GraphQLSchema) {
  const events = new EventEmitter().setMaxListeners(0);
  const state = { added: 0, held: 0, flooded: 0, gate: createGate() };
  const logs: Record<string, unknown>[] = [];
  const log = (level: string) => (fields: object, message: string) =>
    void logs.push({ level, message, ...fields });

  const resolvers = {
    Query: {
      hello: () => "world",
      node: () => ({ id: 1, children: [], tags: [] }),
      actor: (_, __, { actor }) => (actor === undefined ? null : JSON.stringify(actor)),
      maxRows: (_, __, { maxRows }) => maxRows,
      fail: () => Promise.reject(new Error("relation internal_table is missing")),
      refuse: () => new GraphQLError("Not today", { extensions: { code: "NOT_TODAY" } }),
    },
    Node: {
      children: { extensions: { sluice: { pageSize: 50 } } },
      tags: { extensions: { sluice: { listSize: 10 } } },
    },
    Mutation: {
      add: () => ++state.added,
      addMany: (_, { items }) => items.length,
      async hold() {
        state.held += 1;
        await state.gate.pass();
        return "done";
      },
    },
    Subscription: {
      news: {
        subscribe() {
          const news = on(events, "news");
          events.once("end", () => void news.return?.());
          return news;
        },
        resolve: ([text]) => text,
      },
      flood: {
        async *subscribe() {
          // Ends by itself, at 256 MiB.
          while (++state.flooded < 4096) yield { flood: "x".repeat(65_536) };
        },
      },
      broken: {
        async *subscribe() {
          yield { broken: "first" };
          throw new Error("relation internal_table is missing");
        },
      },
    },
  };

  const service = {
    schema: schema ?? createSchema({ typeDefs, resolvers }),
    logger: { info: log("info"), warn: log("warn"), error: log("error") },
    start: vi.fn(async () => {}),
    ping: vi.fn(async () => {}),
    endSubscriptions: () => void events.emit("end"),
    stop: vi.fn(async () => {}),
  };
  const publish = (text: unknown) => events.emit("news", text);
  return { service, state, logs, publish, subscribers: () => events.listenerCount("news") };
}

export const jsonPost = (body: unknown, headers = {}) => ({
  method: "POST",
  headers: { "content-type": "application/json", ...headers },
  body: JSON.stringify(body),
});

export function clientOf(url: string) {
  async function post(query: string, variables?: object, headers?: object) {
    const response = await fetch(url, jsonPost({ query, variables }, headers));
    return { status: response.status, headers: response.headers, body: await response.json() };
  }
  const subscribe = (query: string, signal?: AbortSignal) =>
    fetch(url, { ...jsonPost({ query }, { accept: "text/event-stream" }), signal });
  /** A POST whose body the test writes, on a connection of its own. */
  function open(headers = {}) {
    const all = { "content-type": "application/json", ...headers };
    const outgoing = request(url, { method: "POST", headers: all, agent: false });
    onTestFinished(() => void outgoing.destroy());
    const response = new Promise((resolve) => outgoing.on("response", resolve));
    return { outgoing: outgoing.on("error", () => {}), response };
  }
  return { url, post, subscribe, open };
}

/** Serves the service on a free port until the test ends. */
export async function startServer(options: ServerOptions = {}, schema?: GraphQLSchema) {
  const parts = createService(schema);
  const server = serve(parts.service, { shutdownTimeout: 5_000, ...options });
  const { url } = await server.listen({ port: 0 });
  onTestFinished(async () => {
    parts.state.gate.open();
    await server.close();
  });
  return { ...parts, ...clientOf(url), server };
}

/** Serves any other listener until the test ends, and resolves with its origin. */
export async function startHost(listener: RequestListener) {
  const host = createServer(listener).listen(0, "127.0.0.1");
  await once(host, "listening");
  onTestFinished(() => host.close().closeAllConnections());
  return `http://127.0.0.1:${(host.address() as AddressInfo).port}`;
}

/** The results in a finished stream of server-sent events. */
export const resultsIn = (text: string) =>
  [...text.matchAll(/^data: (.+)$/gm)].map(([, json]) => JSON.parse(json));

/** Waits for a condition that no event announces. */
export const until = (condition: () => unknown) =>
  vi.waitUntil(condition, { timeout: 10_000, interval: 5 });

/** An operation is run by the ordinary executor, then compiled within Yoga, then without Yoga. */
export const onEveryPath = async <T>(call: () => Promise<T>) => [
  await call(),
  await call(),
  await call(),
];
