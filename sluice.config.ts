import { defineConfig } from "sluice-graphql";
import { app, prisma } from "./example/app.js";
import { actor, demoToken, secretIsRandom } from "./example/auth.js";
import { tabs } from "./example/graphiql.js";
import { seed } from "./prisma/seed.js";

const token = secretIsRandom ? await demoToken() : undefined;

export default defineConfig({
  app,
  actor,
  graphiql: process.env.NODE_ENV !== "production" && { tabs: tabs(token) },
  seed: () => seed(prisma),
  onListening() {
    if (token) console.log(`For the private data, send the header\nAuthorization: Bearer ${token}`);
  },
});
