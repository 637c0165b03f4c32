import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { errorsIn, root } from "./compiler.js";

test("a project that emits declarations can export its resources, app and helpers", () => {
  // A package of its own with the build installed in it, so that only the public names are in reach.
  mkdirSync(`${root}/test/types/generated`, { recursive: true });
  const project = mkdtempSync(`${root}/test/types/generated/project-`);
  onTestFinished(() => rmSync(project, { recursive: true }));
  const copy = (path: string, to = path) =>
    cpSync(`${root}/${path}`, `${project}/${to}`, {
      recursive: true,
      filter: (source) => !source.includes("/docs-"),
    });
  writeFileSync(`${project}/package.json`, '{ "type": "module" }');
  for (const path of ["dist", "package.json"]) copy(path, `node_modules/sluice-graphql/${path}`);
  for (const path of ["example", "test/fixtures", "test/types/project"]) copy(path);

  const files = [
    ...readdirSync(`${project}/example/resources`).map((name) => `example/resources/${name}`),
    ...["example/app.ts", "example/auth.ts", "example/sluice.ts"],
    ...["test/types/project/sluice.ts", "test/types/project/inference.ts"],
  ].map((path) => `${project}/${path}`);
  const errors = errorsIn(files, { declaration: true, noEmit: false, rootDir: project });
  expect([...new Set(errors.map(({ message }) => message))]).toEqual([]);
}, 180_000);
