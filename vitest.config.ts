import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

/** Suites that need more than Node, or minutes, and so have commands of their own. */
const separate = ["faults", "package", "browser"];

const globalSetup = "test/support/global-setup.ts";

export default defineConfig({
  resolve: {
    alias: [
      {
        find: "sluice-graphql",
        replacement: fileURLToPath(new URL("src/index.ts", import.meta.url)),
      },
      // Vite would pick graphql's ES build while Node gives Pothos and Yoga the CommonJS one.
      { find: /^graphql$/, replacement: createRequire(import.meta.url).resolve("graphql") },
    ],
  },
  test: {
    testTimeout: 60_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: separate.map((name) => `test/${name}/**`),
          globalSetup,
        },
      },
      ...separate.map((name) => ({
        extends: true as const,
        test: { name, include: [`test/${name}/*.test.ts`], testTimeout: 600_000, globalSetup },
      })),
    ],
  },
});
