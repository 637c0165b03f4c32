import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import ts from "typescript";
import { afterAll, expect, test, vi } from "vitest";
import { seed } from "../../prisma/seed.js";
import { serveApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { blocksIn, read, root } from "./blocks.js";

const database = await createDatabase("example");
vi.stubEnv("DATABASE_URL", database.url);
vi.stubEnv("JWT_SECRET", "a secret for the manual's code");
vi.spyOn(console, "log").mockImplementation(() => {});
const { app, prisma } = await import("../../example/app.js");
await app.$ready();
await seed(prisma);

// Inside the example, so that the modules find its files and its dependencies.
mkdirSync(`${root}/example/generated`, { recursive: true });
const folder = mkdtempSync(`${root}/example/generated/docs-`);
afterAll(async () => {
  rmSync(folder, { recursive: true });
  await app.$close();
});

const squeezed = (code) => code.replace(/\s+/g, "");
const sources = readdirSync(`${root}/example`, { recursive: true })
  .filter((path) => path.endsWith(".ts") && !path.includes("generated"))
  .map((path) => `example/${path}`)
  .concat("sluice.config.ts", "codegen.ts")
  .map((path) => squeezed(read(path)));

const modules = blocksIn("ts")
  .filter(({ code }) => !sources.some((source) => source.includes(squeezed(code))))
  .map(({ name, code }) => ({ name, path: `${folder}/${name.replace(/\W/g, "-")}.ts`, code }));
for (const { path, code } of modules)
  writeFileSync(path, code.replaceAll('from "./', 'from "../../'));

test("each block of TypeScript is taken from the example, or compiles", () => {
  const { config } = ts.readConfigFile(`${root}/tsconfig.json`, ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const paths = { "sluice-graphql": [`${root}/src/index.ts`] };
  const program = ts.createProgram(
    modules.map(({ path }) => path),
    { ...options, paths },
  );
  const problems = modules.flatMap(({ name, path }) => {
    const file = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ messageText }) => `${name}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`,
    );
  });
  expect(problems).toEqual([]);
});

test("the README's resource, and the example, answer its call as it says", async () => {
  const { createApp } = await import("../../example/sluice.js");
  const [{ code: call }] = blocksIn("graphql", ["README.md"]);
  const answers = blocksIn("json", ["README.md"])[0].code.trim().split("\n").map(JSON.parse);
  const resources = { ...(await import(modules[0].path)) };
  for (const each of [createApp({ prisma, resources }), app]) {
    await prisma.quota.updateMany({ data: { count: 0 } });
    const { request } = await serveApp(each);
    expect([await request(call), await request(call)]).toEqual(answers);
  }
});

test.each(modules)("$name runs", async ({ path }) => {
  await expect(import(path)).resolves.toBeDefined();
});

test.each(blocksIn("sql", ["docs/recipes.md"]))("$name is valid SQL", async ({ code }) => {
  for (const statement of code.split(";")) {
    await expect(
      database.query(`PREPARE recipe AS ${statement}\n; DEALLOCATE recipe`),
    ).resolves.toEqual([]);
  }
});
