import { json } from "node:stream/consumers";
import { auditServer } from "graphql-http";
import { describe, expect, test } from "vitest";
import { serve } from "../../src/server/serve.js";
import { createService, jsonPost, onEveryPath, resultsIn, startServer } from "./support.js";

test("passes the graphql-http audit, also once its operations are compiled", async () => {
  const { url } = await startServer();
  for (const results of [await auditServer({ url }), await auditServer({ url })]) {
    expect(results.length).toBeGreaterThan(50);
    const failed = results.filter(({ status }) => status !== "ok");
    expect(failed.map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
  }
});

describe("requests", () => {
  test("are served at the path, and nowhere else", async () => {
    const { url, post } = await startServer({ path: "/api" });
    expect(new URL(url).pathname).toBe("/api");
    expect((await post("{ hello }")).body).toEqual({ data: { hello: "world" } });
    for (const path of ["/graphql", "/apiary", "/api/more"]) {
      expect((await fetch(new URL(path, url), jsonPost({ query: "{ hello }" }))).status).toBe(404);
    }
  });

  test("run the operation that they name", async () => {
    const { url } = await startServer();
    const query = "query A { hello } query B { maxRows }";
    const run = async (operationName) =>
      (await fetch(url, jsonPost({ query, operationName }))).json();
    await onEveryPath(async () => {
      expect(Object.keys((await run("A")).data)).toEqual(["hello"]);
      expect(Object.keys((await run("B")).data)).toEqual(["maxRows"]);
      expect((await run("C")).errors).toHaveLength(1);
      expect((await run(undefined)).errors).toHaveLength(1);
    });
  });

  test.for([null, 1, "text", [], [{ query: "{ hello }" }], { query: 1 }, {}])(
    "with the body %j are the client's mistake",
    async (body) => {
      const { url, logs } = await startServer();
      const accept = "application/graphql-response+json";
      expect((await fetch(url, jsonPost(body, { accept }))).status).toBe(400);
      expect(logs).toEqual([]);
    },
  );

  test("are answered whatever their Host header holds", async () => {
    const { open, logs } = await startServer({ actor: ({ url }) => new URL(url).pathname });
    const { outgoing, response } = open({ host: "not a [host" });
    outgoing.end(JSON.stringify({ query: "{ actor }" }));
    expect(await json(await response)).toEqual({ data: { actor: '"/graphql"' } });
    expect(logs).toEqual([]);
  });

  test("keep a character that is split between chunks", async () => {
    const { open } = await startServer({
      actor: async (request) => (await request.json()).extensions,
    });
    const { outgoing, response } = open();
    const body = Buffer.from(JSON.stringify({ query: "{ actor }", extensions: { sign: "€" } }));
    outgoing.write(body.subarray(0, -4));
    outgoing.end(body.subarray(-4));
    expect(await json(await response)).toEqual({ data: { actor: '{"sign":"€"}' } });
  });

  test("run nothing if the answer could not be accepted", async () => {
    const { url, state } = await startServer();
    const response = await fetch(
      url,
      jsonPost({ query: "mutation { add }" }, { accept: "text/xml" }),
    );
    expect([response.status, state.added]).toEqual([406, 0]);
  });

  test("may ask for one result as an event stream", async () => {
    const { subscribe } = await startServer();
    for (const text of await onEveryPath(async () => (await subscribe("{ hello }")).text())) {
      expect(resultsIn(text)).toEqual([{ data: { hello: "world" } }]);
    }
  });

  test("each have their own actor", async () => {
    const { post } = await startServer({ actor: (request) => request.headers.get("x-user") });
    await onEveryPath(async () => {
      expect((await post("{ actor }", {}, { "x-user": "ann" })).body.data.actor).toBe('"ann"');
      expect((await post("{ actor }")).body.data.actor).toBeNull();
    });
  });

  test("are all seen by plugins, which may set cookies", async () => {
    let executed = 0;
    const plugin = {
      onExecute: () => void (executed += 1),
      onResponse({ response }) {
        response.headers.append("set-cookie", "a=1");
        response.headers.append("set-cookie", "b=2");
      },
    };
    const { post } = await startServer({ plugins: [plugin] });
    for (const { headers } of await onEveryPath(() => post("{ hello }"))) {
      expect(headers.getSetCookie()).toEqual(["a=1", "b=2"]);
    }
    expect(executed).toBe(3);
  });
});

describe("another site's page", () => {
  const query = "mutation { add }";

  test("cannot run a mutation by GET, even a compiled one", async () => {
    const { url, post, state } = await startServer();
    await onEveryPath(() => post(query));
    expect((await fetch(`${url}?${new URLSearchParams({ query })}`)).status).toBe(405);
    expect(state.added).toBe(3);
  });

  const form = new FormData();
  form.set("operations", JSON.stringify({ query }));
  test.each([
    ["a form", new URLSearchParams({ query })],
    ["a multipart form", form],
    ["plain text", JSON.stringify({ query })],
    ["no type", new Blob([JSON.stringify({ query })])],
    [
      "JSON as a parameter",
      new Blob([JSON.stringify({ query })], { type: "text/plain;application/json" }),
    ],
  ])("cannot post %s", async (_, body) => {
    const { url, state } = await startServer();
    const response = await fetch(url, { method: "POST", body });
    expect([response.status, state.added]).toEqual([415, 0]);
  });

  const corsHeaders = ({ headers }) =>
    Object.fromEntries([...headers].filter(([name]) => name.startsWith("access-control-")));
  const preflight = (url, origin) =>
    fetch(url, {
      method: "OPTIONS",
      headers: { origin, "access-control-request-headers": "authorization, content-type" },
    });
  const origin = "https://app.example.com";

  test("gets no CORS headers by default", async () => {
    const { url, post } = await startServer();
    expect(corsHeaders(await preflight(url, origin))).toEqual({});
    expect(corsHeaders(await post("{ hello }", {}, { origin }))).toEqual({});
  });

  test("gets them if it is listed, also with a refusal", async () => {
    const cors = { origins: [origin], credentials: true };
    const { url, post } = await startServer({ cors, limits: { bodyBytes: 50 } });
    const allowed = {
      "access-control-allow-origin": origin,
      "access-control-allow-credentials": "true",
    };
    expect(corsHeaders(await preflight(url, origin))).toMatchObject({
      ...allowed,
      "access-control-allow-headers": "authorization, content-type",
    });
    for (const query of ["{ hello }", " ".repeat(51)]) {
      const reply = await post(query, {}, { origin });
      expect(corsHeaders(reply)).toMatchObject(allowed);
      expect(reply.headers.get("vary")).toBe("origin");
    }
    expect(corsHeaders(await preflight(url, `${origin}.example.org`))).toEqual({});
  });

  test("never gets credentials through a wildcard", async () => {
    const { url, service } = await startServer({ cors: { origins: ["*"] } });
    const headers = corsHeaders(await preflight(url, origin));
    expect(headers["access-control-allow-origin"]).toBe("*");
    expect(headers).not.toHaveProperty("access-control-allow-credentials");
    const cors = { origins: ["*"], credentials: true };
    expect(() => serve(service, { cors })).toThrow("List the origins");
  });

  test.each([`${origin}/`, "app.example.com", "https://*.example.com", "null"])(
    "cannot be listed as %s",
    (bad) => {
      const { service } = createService();
      expect(() => serve(service, { cors: { origins: [bad] } })).toThrow("Expected an origin");
    },
  );
});
