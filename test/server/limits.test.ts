import { json } from "node:stream/consumers";
import { getIntrospectionQuery } from "graphql";
import { describe, expect, test } from "vitest";
import { serve } from "../../src/server/serve.js";
import { createService, onEveryPath, startServer, until } from "./support.js";

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const nested = (levels) => `{ node ${"{ child ".repeat(levels - 2)}{ id }${"}".repeat(levels - 1)}`;
const addMany = "mutation ($items: [Item!]!) { addMany(items: $items) }";
const refusal = (limit, code = "LIMIT_EXCEEDED") => ({
  errors: [
    expect.objectContaining({
      message: expect.stringContaining(`"${limit}" limit`),
      extensions: expect.objectContaining({ code, limit }),
    }),
  ],
});

describe("the defaults", () => {
  test("admit introspection", async () => {
    const { post } = await startServer();
    for (const { body } of await onEveryPath(() => post(getIntrospectionQuery()))) {
      expect(body.errors).toBeUndefined();
      expect(body.data.__schema.queryType.name).toBe("Query");
    }
  });

  test("admit 10,000 items, in variables or in the document", async () => {
    const { post } = await startServer();
    const items = times(10_000, (size) => ({ name: `item ${size}`, size }));
    const literal = items.map(({ name, size }) => `{ name: "${name}", size: ${size} }`).join("\n");
    const replies = await onEveryPath(() => post(addMany, { items }));
    replies.push(await post(`mutation { addMany(items: [${literal}]) }`));
    for (const { body } of replies) expect(body).toEqual({ data: { addMany: 10_000 } });
  });

  const doubling = times(40, (i) => `fragment F${i} on Node { ...F${i + 1} ...F${i + 1} }`);
  test.each([
    ["deep fields", "depth", nested(21)],
    ["fields deeper than the stack", "depth", nested(30_000)],
    [
      "a deep literal",
      "depth",
      `{ find(where: ${"{not:".repeat(30_000)}{}${"}".repeat(30_000)}) }`,
    ],
    ["a recursive fragment", "depth", "{ node { ...F } } fragment F on Node { child { ...F } }"],
    ["many aliases", "aliases", `{ ${times(201, (i) => `a${i}: hello`)} }`],
    ["many fields", "selections", `{ ${times(5_001, (i) => `field${i}`)} }`],
    ["one field many times", "selections", `{ ${"hello ".repeat(2_000)} }`],
    ["many directives", "selections", `{ hello ${"@skip(if: false) ".repeat(5_001)} }`],
    ["fragments that double", "selections", `{ node { ...F0 } } ${doubling.join(" ")}`],
    ["unused fragments that double", "selections", `{ hello } ${doubling.join(" ")}`],
    [
      "pages of pages",
      "cost",
      "{ node { children(first: 1000) { children(last: 1000) { id } } } }",
    ],
  ])("refuse %s", async (_, limit, query) => {
    const { post, logs } = await startServer();
    expect((await post(query)).body).toEqual(refusal(limit));
    expect(logs).toEqual([]);
  });

  test("refuse variables that are deeper than the stack", async () => {
    const { url, logs } = await startServer();
    const where = `${'{"not":'.repeat(30_000)}{}${"}".repeat(30_000)}`;
    const body = `{"query":"query ($w: Filter) { find(where: $w) }","variables":{"w":${where}}}`;
    const headers = { "content-type": "application/json" };
    const response = await fetch(url, { method: "POST", headers, body });
    expect(await response.json()).toEqual(refusal("depth"));
    expect(logs).toEqual([]);
  });

  test("do not quote a large input once for each of its mistakes", async () => {
    const { post } = await startServer();
    const unknown = Object.fromEntries(times(60, (i) => [`unknown${i}`, 1]));
    const items = [{ name: "x".repeat(100_000), size: 1, ...unknown }];
    await onEveryPath(() => post(addMany, { items: [] }));
    const { status, body } = await post(addMany, { items });
    expect(status).toBe(400);
    expect(body.errors[0].message).toContain('"unknown0" is not defined');
    expect(JSON.stringify(body).length).toBeLessThan(200_000);
  });
});

describe("a configured limit", () => {
  test.each([
    ["tokens", 3, "{ hello }", "{ hello hello }"],
    ["tokens", 3, "{ hello } #\n#\n#", "{ hello } #\n#\n#\n#"],
    ["depth", 3, nested(3), nested(4)],
    ["aliases", 1, "{ a: hello }", "{ a: hello b: hello }"],
    ["selections", 2, "{ node { id } }", "{ hello node { id } }"],
    ["cost", 52, "{ node { children { id } } }", "{ node { children(first: 51) { id } } }"],
    ["cost", 12, "{ node { tags { id } } }", "{ node { id tags { id } } }"],
    ["bodyBytes", 21, "{ hello }", "{ hello  }"],
  ])("admits %s of %i and no more", async (limit, max, within, beyond) => {
    const { post } = await startServer({ limits: { [limit]: max } });
    expect((await post(within)).body.errors).toBeUndefined();
    const { body } = await post(beyond);
    expect(body).toEqual(refusal(limit));
    expect(body.errors[0].extensions.max).toBe(max);
  });

  test("counts page sizes in variables and their defaults, also once compiled", async () => {
    const { post } = await startServer({ limits: { cost: 100 } });
    const query = "query ($n: Int = 500) { node { children(first: $n) { id } } }";
    for (let run = 0; run < 3; run++) {
      expect((await post(query, { n: 5 })).body.errors).toBeUndefined();
      expect((await post(query, { n: 99 })).body).toEqual(refusal("cost"));
      expect((await post(query)).body).toEqual(refusal("cost"));
    }
  });

  test("is refused with 400 where the client's media type allows it", async () => {
    const { post } = await startServer({ limits: { depth: 1, cost: 1 } });
    for (const query of [nested(2), "{ hello actor }"]) {
      const accept = "application/graphql-response+json";
      expect((await post(query, {}, { accept })).status).toBe(400);
      expect((await post(query, {}, { accept: "application/json" })).status).toBe(200);
    }
  });

  test.each([
    ["an announced length", { "content-length": 1_000_000 }, "{"],
    ["a chunked body", {}, " ".repeat(101)],
  ])("refuses %s without waiting for the rest", async (_, headers, start) => {
    const { open } = await startServer({ limits: { bodyBytes: 100 } });
    const { outgoing, response } = open(headers);
    outgoing.write(start);
    expect((await response).statusCode).toBe(413);
    expect(await json(await response)).toEqual(refusal("bodyBytes"));
  });

  test("on rows reaches resolvers", async () => {
    const { post } = await startServer({ limits: { rows: 7 } });
    for (const { body } of await onEveryPath(() => post("{ maxRows }"))) {
      expect(body.data.maxRows).toBe(7);
    }
  });

  test("is lifted by Infinity", async () => {
    const { post } = await startServer({ limits: { depth: Infinity, tokens: Infinity } });
    expect((await post(nested(50))).body.errors).toBeUndefined();
  });

  test("must exist and be a number", () => {
    const { service } = createService();
    expect(() => serve(service, { limits: { dept: 3 } })).toThrow('Unknown limit "dept"');
    expect(() => serve(service, { limits: { depth: NaN } })).toThrow("limits.depth");
  });
});

describe("overload", () => {
  test("refuses the requests that are too many, runs none of them, and recovers", async () => {
    const { post, state, url } = await startServer({ limits: { requestsInFlight: 3 } });
    const held = times(3, () => post("mutation { hold }"));
    await until(() => state.held === 3);

    for (const reply of await Promise.all(times(50, () => post("mutation { add }")))) {
      expect([reply.status, reply.headers.get("retry-after")]).toEqual([503, "1"]);
      expect(reply.body).toEqual(refusal("requestsInFlight", "BUSY"));
    }
    expect((await fetch(new URL("/livez", url))).status).toBe(200);

    state.gate.open();
    for (const { body } of await Promise.all(held)) expect(body.data.hold).toBe("done");
    expect((await post("mutation { add }")).body.data.add).toBe(1);
  });

  test("bounds the bytes of all bodies together", async () => {
    const { post, state } = await startServer({ limits: { bytesInFlight: 1_000 } });
    const padding = " ".repeat(600);
    const held = post(`mutation { hold } ${padding}`);
    await until(() => state.held === 1);
    expect((await post(`{ hello } ${padding}`)).body).toEqual(refusal("bytesInFlight", "BUSY"));
    expect((await post("{ hello }")).status).toBe(200);
    state.gate.open();
    await held;
    expect((await post(`{ hello } ${padding}`)).status).toBe(200);
  });

  test("bounds subscriptions apart from requests", async () => {
    const limits = { subscriptions: 2, requestsInFlight: 1 };
    const { post, subscribe, subscribers } = await startServer({ limits });
    const streams = [await subscribe("subscription { news }")];
    streams.push(await subscribe("subscription { news }"));
    const third = await subscribe("subscription { news }");
    expect(third.status).toBe(503);
    expect(await third.text()).toContain('"limit":"subscriptions"');
    expect(subscribers()).toBe(2);
    expect((await post("{ hello }")).status).toBe(200);
    for (const stream of streams) await stream.body.cancel();
  });
});
