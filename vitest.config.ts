import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

/** Suites that need more than Node, or minutes, and so have commands of their own. */
const separate = ["faults", "package", "browser"];

export default defineConfig({
  resolve: { alias: { "sluice-graphql": fileURLToPath(new URL("src/index.ts", import.meta.url)) } },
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
          globalSetup: "test/support/global-setup.ts",
        },
      },
      ...separate.map((name) => ({
        extends: true as const,
        test: { name, include: [`test/${name}/*.test.ts`], testTimeout: 600_000 },
      })),
    ],
  },
});
