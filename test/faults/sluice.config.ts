import { defineConfig } from "sluice-graphql";
import { app } from "../../example/app.js";

export default defineConfig({
  app,
  // A short lease, so that the tests need not wait long for a dead worker's jobs.
  worker: process.env.WORKER !== "off" && { lease: 3_000 },
  shutdownTimeout: Number(process.env.SHUTDOWN_TIMEOUT ?? 60_000),
});
