import { hash } from "node:crypto";
import { PrismaPg } from "@prisma/adapter-pg";
import { PrismaClient } from "../../generated/prisma/index.js";
import { databaseUrl, poolSize } from "../environment.js";

const statementNames = new Map();

/** Prisma prepares a statement only if it is given a name. */
function statementNameGenerator({ sql }) {
  if (!statementNames.has(sql)) statementNames.set(sql, hash("sha1", sql));
  return statementNames.get(sql);
}

// Bulk calls queue for a connection, and then run, for far longer than the defaults allow.
const patienceMs = 120_000;

export const prisma = new PrismaClient({
  adapter: new PrismaPg(
    { connectionString: databaseUrl, max: poolSize },
    { statementNameGenerator },
  ),
  transactionOptions: { maxWait: patienceMs, timeout: patienceMs },
});
