import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { serve } from "../../src/server/serve.js";
import { createGate } from "../support/barrier.js";
import { createService, resultsIn, startServer, until } from "./support.js";

const statusOf = async (path, url) => (await fetch(new URL(path, url))).status;
const never = () => new Promise(() => {});

describe("starting", () => {
  test("fails with the service, and can be tried again", async () => {
    const { service } = createService();
    service.start.mockRejectedValueOnce(new Error("no database"));
    const server = serve(service);
    await expect(server.listen({ port: 0 })).rejects.toThrow("no database");
    await server.start();
    expect((await server.listen({ port: 0 })).url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/graphql$/);
    expect(service.start).toHaveBeenCalledTimes(2);
    await server.close();
    await expect(server.listen({ port: 0 })).rejects.toThrow("closed");
  });

  test("fails on a port that is in use", async () => {
    const { url } = await startServer();
    const server = serve(createService().service);
    const port = Number(new URL(url).port);
    await expect(server.listen({ port })).rejects.toMatchObject({ code: "EADDRINUSE" });
    await server.close();
  });
});

describe("health", () => {
  test("readiness follows the database, and liveness does not", async () => {
    const { url, service } = await startServer();
    expect(await statusOf("/readyz", url)).toBe(200);
    service.ping.mockRejectedValue(new Error("no database"));
    expect([await statusOf("/readyz", url), await statusOf("/livez", url)]).toEqual([503, 200]);
    service.ping.mockResolvedValue();
    expect(await statusOf("/readyz", url)).toBe(200);
  });

  test("checks share a ping, and give up on one that hangs", async () => {
    const { server, service } = await startServer();
    service.ping.mockImplementation(never);
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const checks = [1, 2, 3].map(() => server.fetch(new Request("http://localhost/readyz")));
    await vi.runAllTimersAsync();
    expect((await Promise.all(checks)).map(({ status }) => status)).toEqual([503, 503, 503]);
    expect(service.ping).toHaveBeenCalledOnce();
  });
});

describe("closing", () => {
  test("finishes running requests, refuses new ones, and frees the port", async () => {
    const { server, service, url, post, state, logs } = await startServer();
    const running = post("mutation { hold }");
    await until(() => state.held === 1);
    let closed = false;
    const closing = server.close().then(() => (closed = true));

    const late = await post("mutation { add }");
    expect([late.status, late.body.errors[0].extensions.code]).toEqual([503, "BUSY"]);
    expect([await statusOf("/readyz", url), await statusOf("/livez", url)]).toEqual([503, 200]);
    expect([closed, state.added]).toEqual([false, 0]);
    // Jobs that started now would have less time to finish.
    expect(service.stop).toHaveBeenCalledOnce();

    state.gate.open();
    expect((await running).body).toEqual({ data: { hold: "done" } });
    await closing;
    await expect(fetch(url)).rejects.toThrow();
    expect(logs).toEqual([]);
  });

  test("completes subscriptions", async () => {
    const { server, subscribe, logs } = await startServer();
    const stream = await subscribe("subscription { news }");
    await server.close();
    expect(await stream.text()).toContain("event: complete");
    expect(logs).toEqual([]);
  });

  test("completes a subscription that was still opening", async () => {
    const gate = createGate();
    const { server, subscribe, logs } = await startServer({ actor: gate.pass });
    const opening = subscribe("subscription { news }");
    await gate.reached;
    const closing = server.close();
    gate.open();
    expect(await (await opening).text()).toContain("event: complete");
    await closing;
    expect(logs).toEqual([]);
  });

  test("waits for jobs", async () => {
    const { server, service, url } = await startServer();
    const job = createGate();
    service.stop.mockImplementation(job.pass);
    let closed = false;
    const closing = server.close().then(() => (closed = true));
    await fetch(new URL("/livez", url)).catch(() => {});
    expect(closed).toBe(false);
    job.open();
    await closing;
  });

  test("gives up on requests and jobs at the bound, and says so", async () => {
    const { server, service, post, state, logs } = await startServer({ shutdownTimeout: 50 });
    service.stop.mockImplementation(never);
    const cut = expect(post("mutation { hold }")).rejects.toThrow();
    await until(() => state.held === 1);
    await server.close();
    await cut;
    expect(logs).toMatchObject([
      { level: "warn", message: "Shutting down with requests running", requests: 1 },
      { level: "warn", message: "Shutting down with jobs running" },
    ]);
  });

  test("drains requests even if the jobs fail to stop", async () => {
    const { server, service, post, state, logs } = await startServer();
    service.stop.mockRejectedValue(new Error("no database"));
    const running = post("mutation { hold }");
    await until(() => state.held === 1);
    const closing = server.close();
    await until(() => logs.length > 0);
    state.gate.open();
    expect((await running).status).toBe(200);
    await closing;
    expect(logs).toMatchObject([{ level: "error", error: { message: "no database" } }]);
  });
});

describe("a client that leaves", () => {
  const limits = { requestsInFlight: 1, subscriptions: 1 };
  const answers = (post, status) => until(async () => (await post("{ hello }")).status === status);

  test("in the middle of its body frees its place, and runs nothing", async () => {
    const { open, post, state, logs } = await startServer({ limits });
    const { outgoing } = open({ "content-length": 100, expect: "100-continue" });
    await new Promise((resolve) => outgoing.on("continue", resolve));
    outgoing.write(JSON.stringify({ query: "mutation { add }" }));
    expect((await post("{ hello }")).status).toBe(503);
    outgoing.destroy();
    await answers(post, 200);
    expect([state.added, logs]).toEqual([0, []]);
  });

  test("while its mutation runs holds its place until that ends", async () => {
    const { open, post, state, logs } = await startServer({ limits });
    const { outgoing } = open();
    outgoing.end(JSON.stringify({ query: "mutation { hold }" }));
    await until(() => state.held === 1);
    outgoing.destroy();
    expect((await post("{ hello }")).status).toBe(503);
    state.gate.open();
    await answers(post, 200);
    expect(logs).toEqual([]);
  });

  test("an idle subscription ends it, and frees its place", async () => {
    const { subscribe, subscribers, logs } = await startServer({ limits });
    for (let round = 0; round < 2; round++) {
      const leaving = new AbortController();
      expect((await subscribe("subscription { news }", leaving.signal)).status).toBe(200);
      expect(subscribers()).toBe(1);
      leaving.abort();
      await until(() => subscribers() === 0);
    }
    expect(logs).toEqual([]);
  });

  test("while its subscription opens leaves none behind", async () => {
    const gate = createGate();
    const { open, url, subscribers, logs } = await startServer({
      actor: gate.pass,
      logRequests: true,
    });
    const { outgoing } = open({ accept: "text/event-stream" });
    outgoing.end(JSON.stringify({ query: "subscription { news }" }));
    await gate.reached;
    outgoing.destroy();
    await statusOf("/livez", url);
    gate.open();
    await until(() => logs.length === 1 && subscribers() === 0);
  });
});

describe("a subscription", () => {
  test("delivers events as they happen", async () => {
    const { subscribe, publish } = await startServer();
    const { body } = await subscribe("subscription { news }");
    publish("first");
    let seen = "";
    for await (const chunk of body.pipeThrough(new TextDecoderStream())) {
      if ((seen += chunk).includes("first")) break;
    }
    expect(resultsIn(seen)).toEqual([{ data: { news: "first" } }]);
  });

  test("is not left open for a client that takes no stream", async () => {
    const { open, subscribers } = await startServer();
    const { outgoing, response } = open({ accept: "application/json" });
    outgoing.end(JSON.stringify({ query: "subscription { news }" }));
    expect((await response).statusCode).toBe(406);
    await text(await response);
    expect(subscribers()).toBe(0);
  });

  test("takes events no faster than its client reads", async () => {
    const { open, post, state } = await startServer();
    const { outgoing, response } = open({ accept: "text/event-stream" });
    outgoing.end(JSON.stringify({ query: "subscription { flood }" }));
    const stream = await response;
    let taken;
    do {
      taken = state.flooded;
      for (let turn = 0; turn < 5; turn++) await post("{ hello }");
    } while (state.flooded > taken);
    // Socket buffers hold some megabytes; the source has 4,096 events of 64 KiB.
    expect(taken).toBeLessThan(1_000);
    for await (const chunk of stream) if (chunk && state.flooded > taken) break;
    expect(state.flooded).toBeGreaterThan(taken);
  });
});
