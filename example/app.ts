import { createAdapter } from "sluice-graphql";
import { PrismaClient } from "./generated/prisma/client.js";
import { jobs, resources } from "./resources/index.js";
import { createApp } from "./sluice.js";

const poolSize = Number(process.env.POOL_SIZE ?? 10);

export const prisma = new PrismaClient({ adapter: createAdapter({ poolSize }) });
export const app = createApp({ prisma, resources, jobs, directUrl: process.env.DIRECT_URL });
