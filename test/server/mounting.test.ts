import express from "express";
import { describe, expect, onTestFinished, test } from "vitest";
import { serve } from "../../src/server/serve.js";
import { clientOf, createService, jsonPost, onEveryPath, startHost, until } from "./support.js";

function create(options = {}) {
  const parts = createService();
  const server = serve(parts.service, options);
  onTestFinished(server.close);
  return { ...parts, ...server };
}

describe("in Express", () => {
  test.each([
    ["at the root", "/graphql", (app, handler) => app.use(handler)],
    ["at its own path", "/graphql", (app, handler) => app.use("/graphql", handler)],
    ["under a prefix", "/api/graphql", (app, handler) => app.use("/api", handler)],
    ["after express.json()", "/graphql", (app, handler) => app.use(express.json(), handler)],
    [
      "after express.raw()",
      "/graphql",
      (app, handler) => app.use(express.raw({ type: "*/*" }), handler),
    ],
  ])("is served %s, and passes other routes on", async (_, path, mount) => {
    const { handler } = create({ actor: ({ url }) => new URL(url).pathname });
    const app = mount(express(), handler).get("/other", (_, response) => response.send("other"));
    const origin = await startHost(app);
    for (const { body } of await onEveryPath(() => clientOf(origin + path).post("{ actor }"))) {
      expect(body).toEqual({ data: { actor: `"${path}"` } });
    }
    expect(await (await fetch(`${origin}/other`)).text()).toBe("other");
  });

  test("keeps its guards behind body parsers", async () => {
    const { handler, state } = create({ limits: { bodyBytes: 50 } });
    const url = `${await startHost(express().use(express.json(), express.urlencoded(), handler))}/graphql`;
    const body = new URLSearchParams({ query: "mutation { add }" });
    expect((await fetch(url, { method: "POST", body })).status).toBe(415);
    expect((await clientOf(url).post(`mutation { add } ${" ".repeat(50)}`)).status).toBe(413);
    expect(state.added).toBe(0);
  });

  test("drains on close, and leaves the host running", async () => {
    const { handler, close } = create();
    const { post, subscribe } = clientOf(`${await startHost(express().use(handler))}/graphql`);
    const stream = await subscribe("subscription { news }");
    await close();
    expect(await stream.text()).toContain("event: complete");
    expect((await post("{ hello }")).status).toBe(503);
  });
});

describe("through fetch", () => {
  const requestFor = (query, init = {}) =>
    new Request("http://localhost/graphql", {
      ...jsonPost({ query }, init.headers),
      signal: init.signal,
    });

  test("answers GraphQL and the other routes", async () => {
    const { fetch } = create({ actor: (request) => request.headers.get("x-user") });
    const headers = { "x-user": "ann" };
    for (const response of await onEveryPath(() => fetch(requestFor("{ actor }", { headers })))) {
      expect(response).toBeInstanceOf(Response);
      expect(await response.json()).toEqual({ data: { actor: '"ann"' } });
    }
    const status = async (path, init) =>
      (await fetch(new Request(`http://localhost${path}`, init))).status;
    expect(await status("/graphql?query={hello}")).toBe(200);
    expect(await status("/graphql", { method: "OPTIONS" })).toBe(204);
    expect(await status("/readyz")).toBe(200);
    expect(await status("/other")).toBe(404);
  });

  test("limits a body of no stated length", async () => {
    const { fetch } = create({ limits: { bodyBytes: 50 } });
    expect((await fetch(requestFor(" ".repeat(50)))).status).toBe(413);
  });

  test.each([
    ["cancels the body", (response) => response.body.cancel()],
    ["aborts the request", (_, leaving) => leaving.abort()],
  ])("ends a subscription when the host %s", async (_, leave) => {
    const { fetch, subscribers, close, logs } = create();
    const leaving = new AbortController();
    const init = { headers: { accept: "text/event-stream" }, signal: leaving.signal };
    const response = await fetch(requestFor("subscription { news }", init));
    expect(subscribers()).toBe(1);
    await leave(response, leaving);
    await until(() => subscribers() === 0);
    await close();
    expect(logs).toEqual([]);
  });
});
