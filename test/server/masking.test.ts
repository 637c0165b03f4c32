import { GraphQLError } from "graphql";
import { createSchema } from "graphql-yoga";
import { expect, test } from "vitest";
import { onEveryPath, resultsIn, startServer } from "./support.js";

const masked = (requestId) =>
  expect.objectContaining({
    message: "Unexpected error.",
    extensions: { code: "INTERNAL_SERVER_ERROR", requestId },
  });

test("an unexpected error is masked, and logged under the request's id", async () => {
  const { post, logs } = await startServer();
  const replies = await onEveryPath(() => post("{ hello fail }"));
  const ids = replies.map(({ headers }) => headers.get("x-request-id"));
  expect(new Set(ids).size).toBe(3);
  expect(replies.map(({ body }) => body)).toEqual(
    ids.map((id) => ({ data: { hello: "world", fail: null }, errors: [masked(id)] })),
  );
  const error = { message: "relation internal_table is missing" };
  expect(logs).toMatchObject(
    ids.map((requestId) => ({ level: "error", requestId, path: ["fail"], error })),
  );
});

test("a GraphQLError is for the client, and is not logged", async () => {
  const { post, logs } = await startServer();
  for (const { body } of await onEveryPath(() => post("{ refuse }"))) {
    expect(body.errors).toMatchObject([
      { message: "Not today", extensions: { code: "NOT_TODAY" } },
    ]);
  }
  expect(logs).toEqual([]);
});

test("logs hold no input value and no header", async () => {
  const { url, post, logs } = await startServer({ logRequests: true });
  const headers = { authorization: "Bearer hunter2", cookie: "session=hunter2" };
  const query = "query ($p: String) { fail(password: $p) }";
  await onEveryPath(() => post(query, { p: "hunter2" }, headers));
  await post(query, { p: ["hunter2"] });
  await post('{ fail(password: "hunter2") }');
  await post('{ fail(password: "hunter2" ');
  await fetch(`${url}?query={fail(password:"hunter2")}`);
  const lines = logs.filter(({ message }) => message === "Request");
  expect(lines).toHaveLength(7);
  expect(lines[0]).toMatchObject({ method: "POST", status: 200, requestId: expect.any(String) });
  expect(JSON.stringify(logs)).not.toContain("hunter2");
});

test.each([
  ["an error", new Error("internal")],
  ["a string", "internal"],
])("%s from the actor function or a plugin is masked", async (_, thrown) => {
  const fail = () => Promise.reject(thrown);
  for (const options of [{ actor: fail }, { plugins: [{ onExecute: fail }] }]) {
    const { post, logs, state } = await startServer(options);
    const { status, headers, body } = await post("mutation { add }");
    expect([status, body]).toEqual([500, { errors: [masked(headers.get("x-request-id"))] }]);
    expect([logs.length, state.added]).toEqual([1, 0]);
  }
});

test("the actor function can refuse a request in its own words", async () => {
  const refusal = new GraphQLError("Sign in", { extensions: { http: { status: 401 } } });
  const { post } = await startServer({ actor: () => Promise.reject(refusal) });
  expect(await post("{ hello }")).toMatchObject({
    status: 401,
    body: { errors: [{ message: "Sign in" }] },
  });
});

test("the failure of a subscription's source is masked", async () => {
  const { subscribe, logs } = await startServer();
  const response = await subscribe("subscription { broken }");
  const requestId = response.headers.get("x-request-id");
  expect(resultsIn(await response.text())).toEqual([
    { data: { broken: "first" } },
    { errors: [masked(requestId)] },
  ]);
  expect(logs).toMatchObject([{ requestId }]);
});

test("a record of the wrong type is quoted neither to the client nor in the log", async () => {
  const schema = createSchema({
    typeDefs: "type User { id: Int } type Query { user: User }",
    resolvers: {
      Query: { user: () => ({ id: 1, password: "hunter2" }) },
      User: { __isTypeOf: () => false },
    },
  });
  const { post, logs } = await startServer({}, schema);
  for (const { body } of await onEveryPath(() => post("{ user { id } }"))) {
    expect(body.errors).toEqual([masked(expect.any(String))]);
  }
  expect(logs).toHaveLength(3);
  expect(JSON.stringify(logs)).not.toContain("hunter2");
});

test("a fault in every item of a list is logged a few times only", async () => {
  const schema = createSchema({
    typeDefs: "type Query { list: [Int] }",
    resolvers: { Query: { list: () => Array(100).fill(new Error("internal")) } },
  });
  const { post, logs } = await startServer({}, schema);
  expect((await post("{ list }")).body.errors).toEqual(Array(100).fill(masked(expect.any(String))));
  expect(logs).toHaveLength(5);
});
