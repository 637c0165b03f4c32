import { graphql, type GraphQLSchema } from "graphql";
import { afterAll, expect } from "vitest";
import { createAdapter, defineSluice, t } from "sluice-graphql";
import { PrismaClient as AwkwardClient } from "../fixtures/awkward/generated/prisma/client.js";
import { dataModel as awkwardModel } from "../fixtures/awkward/generated/sluice/index.js";
import { PrismaClient as ClubClient } from "../fixtures/club/generated/prisma/client.js";
import { dataModel as clubModel } from "../fixtures/club/generated/sluice/index.js";
import { createDatabase } from "../support/database.js";

const actor = { id: t.string(), org: t.string().optional(), admin: t.boolean().optional() };

export const club = defineSluice(clubModel, { actor });
export const awkward = defineSluice(awkwardModel, { actor });

/** For apps that never reach a database: a client connects only at its first statement. */
const unused = () => ({ adapter: createAdapter({ url: "postgresql://127.0.0.1/unused" }) });
export const offline = { club: new ClubClient(unused()), awkward: new AwkwardClient(unused()) };

/** A database with the club's schema. `statements` collects what Sluice sends to it. */
export async function openClub() {
  const db = await createDatabase("club");
  const plain = new ClubClient({ adapter: createAdapter({ url: db.url, pooler: db.pooled }) });
  afterAll(() => plain.$disconnect());
  const statements: string[] = [];
  const extended = plain.$extends({
    query: {
      $queryRawUnsafe({ args, query }) {
        statements.push(String(args[0]));
        return query(args);
      },
    },
  });
  /** The statements that `work` sends. */
  async function sentBy(work: () => Promise<unknown>) {
    statements.length = 0;
    await work();
    return [...statements];
  }
  return { db, prisma: extended, sentBy };
}

export async function openAwkward() {
  const db = await createDatabase("awkward");
  const prisma = new AwkwardClient({ adapter: createAdapter({ url: db.url, pooler: db.pooled }) });
  afterAll(() => prisma.$disconnect());
  return { db, prisma };
}

/** Runs operations on a schema, and gives their results as a client would parse them. */
export function clientOf(schema: GraphQLSchema) {
  async function send(source: string, context = {}, variableValues = {}) {
    const result = await graphql({ schema, source, contextValue: { ...context }, variableValues });
    return JSON.parse(JSON.stringify(result));
  }
  async function data(...request: Parameters<typeof send>) {
    const result = await send(...request);
    expect(result.errors).toBeUndefined();
    return result.data;
  }
  return { send, data };
}
