import { createAdapter, createServer, defineSluice, t } from "sluice-graphql";
import { afterAll, expect } from "vitest";
import { PrismaClient as ExampleClient } from "../../example/generated/prisma/client.js";
import { jobs, resources } from "../../example/resources/index.js";
import { createApp } from "../../example/sluice.js";
import { PrismaClient as AwkwardClient } from "../fixtures/awkward/generated/prisma/client.js";
import { dataModel as awkwardModel } from "../fixtures/awkward/generated/sluice/index.js";
import { PrismaClient as ClubClient } from "../fixtures/club/generated/prisma/client.js";
import { dataModel as clubModel } from "../fixtures/club/generated/sluice/index.js";
import type { TestDatabase } from "./database.js";

const cleanUps: (() => Promise<unknown>)[] = [];
afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** A Prisma client with a pool of its own, which notes the text of each statement that it sends. */
function connect<Client extends { $disconnect(): Promise<void> }>(
  Class: new (options: never) => Client,
  { url, pooled }: TestDatabase,
  poolSize?: number,
) {
  const adapter = createAdapter({ url, pooler: pooled, poolSize });
  const prisma = new Class({ adapter, log: [{ level: "query", emit: "event" }] } as never);
  const statements: string[] = [];
  (prisma as never as ExampleClient<"query">).$on("query", ({ query }) => statements.push(query));
  cleanUps.push(() => prisma.$disconnect());
  return { prisma, statements };
}

/** Keeps what is logged, for tests to read. */
export function createLog() {
  const lines: { level: string; message: string; [field: string]: unknown }[] = [];
  const at = (level: string) => (fields: object, message: string) =>
    void lines.push({ level, message, ...fields });
  return { lines, info: at("info"), warn: at("warn"), error: at("error") };
}

export const club = defineSluice(clubModel, {
  actor: { id: t.string(), org: t.string().optional(), admin: t.boolean().optional() },
});
export const awkward = defineSluice(awkwardModel);

export const connectClub = (database: TestDatabase, poolSize?: number) =>
  connect<ClubClient>(ClubClient as never, database, poolSize);
export const connectAwkward = (database: TestDatabase, poolSize?: number) =>
  connect<AwkwardClient>(AwkwardClient as never, database, poolSize);
export const connectExample = (database: TestDatabase, poolSize?: number) =>
  connect<ExampleClient>(ExampleClient as never, database, poolSize);

/** An instance of the example app. Each has its own pool, as a second server would. */
export async function exampleApp(database: TestDatabase, settings = {}) {
  const { prisma, statements } = connectExample(database);
  const logger = createLog();
  const { directUrl } = database;
  const app = createApp({ prisma, resources, jobs, directUrl, logger, ...settings });
  await app.$ready();
  return { app, prisma, statements, log: logger.lines };
}

/** Serves an app on loopback. Its actor is whatever JSON the `x-actor` header has. */
export async function serveApp(app, options = {}) {
  const actor = ({ headers }: Request) => JSON.parse(headers.get("x-actor") ?? "null");
  const server = createServer(app, { actor, ...options });
  const { url } = await server.listen({ port: 0 });
  cleanUps.push(() => server.close());

  async function request(query: string, variables?: object, as?: object) {
    const headers = { "content-type": "application/json", "x-actor": JSON.stringify(as ?? null) };
    const body = JSON.stringify({ query, variables });
    return (await fetch(url, { method: "POST", headers, body })).json();
  }

  /** The value of the operation's one field, which must have no GraphQL errors. */
  async function ask(query: string, variables?: object, as?: object) {
    const { data, errors } = await request(query, variables, as);
    expect(errors).toBeUndefined();
    return Object.values(data)[0] as never;
  }
  return { url, server, request, ask };
}

/** The data of a result, which must be a success. */
export function dataOf<Data>(result: { ok: true; data: Data } | { ok: false; error: Error }): Data {
  if (!result.ok)
    throw new Error(`Expected a success, got ${result.error.name}: ${result.error.message}`);
  return result.data;
}

/** A result in a word: its error's name, its upsert outcome, or "ok". */
export const verdict = (result) => (result.ok ? (result.outcome ?? "ok") : result.error.name);

/** How often each verdict occurs. */
export function tally(results) {
  const counts: Record<string, number> = {};
  for (const name of results.map(verdict)) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}
