import { expect, test } from "vitest";
import { sluice } from "../support/processes.js";
import { createProject } from "./support/project.js";

const load = (files) => {
  const { folder } = createProject(files);
  return sluice("schema", folder).ended.then((result) => ({ ...result, folder }));
};

test("files keep their places and names, and tsconfig's paths and CommonJS work", async () => {
  const { stdout, folder } = await load({
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
    "lib/place.ts": "#!/usr/bin/env node\nexport const url = import.meta.url; export class Same {}",
    "lib/old.cjs": 'module.exports = [__dirname, typeof require("pg").Client, require("os").EOL];',
    "sluice.config.ts": `
      import { url, Same as Other } from "@/place";
      import old from "./lib/old.cjs";
      class Same {}
      const optional = await import("not-installed").catch(() => "absent");
      console.log(JSON.stringify([url, import.meta.dirname, Same.name, Other.name, optional, ...old]));`,
  });
  expect(JSON.parse(stdout)).toEqual([
    `file://${folder}/lib/place.ts`,
    folder,
    "Same",
    "Same",
    "absent",
    `${folder}/lib`,
    "function",
    "\n",
  ]);
});

test("a stack trace names the line in the source", async () => {
  const { status, stderr, folder } = await load({
    "sluice.config.ts": 'import "./src/fail.js";',
    "src/fail.ts": 'type A = 1;\n\nthrow new Error("Oops");',
  });
  expect(status).toBe(1);
  expect(stderr).toContain(`${folder}/src/fail.ts:3:7`);
});

test("a client that has not been generated gets a hint", async () => {
  const { status, stderr } = await load({ "sluice.config.ts": 'import "./generated/client.js";' });
  expect(status).toBe(1);
  expect(stderr).toMatch(/^Cannot load sluice.config.ts:\n.*\nRun `npx prisma generate`.\n$/);
});
