import { createAdapter } from "sluice-graphql";
import { PrismaClient } from "./generated/prisma/client.js";
import { resources } from "./resources/index.js";
import { createApp } from "./sluice.js";

const poolSize = Number(process.env.POOL_SIZE ?? 10);

export const prisma = new PrismaClient({ adapter: createAdapter({ poolSize }) });
export const app = createApp({ prisma, resources });
