import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { takeSnapshot, waitForChange } from "../../src/cli/dev/watch.js";
import { createFolder } from "../support/folder.js";

const project = {
  "src/app.ts": "",
  "prisma/schema.prisma": "a",
  "node_modules/a/index.js": "",
  "data/a.json": "",
};

test("dependencies, data, notes and an unchanged schema are no reason to restart", () => {
  const root = createFolder(project);
  const look = () => takeSnapshot(root, join(root, "data"));
  const before = look();
  for (const file of [
    "node_modules/b.js",
    "data/b.json",
    "notes.md",
    "src/.#app.ts",
    "prisma/schema.prisma",
  ]) {
    writeFileSync(join(root, file), "a");
  }
  expect(look()).toEqual(before);
});

test.each([
  ["an edited schema", (root) => writeFileSync(join(root, "prisma/schema.prisma"), "b")],
  ["a new .env", (root) => writeFileSync(join(root, ".env"), "")],
  ["a removed folder", (root) => rmSync(join(root, "src"), { recursive: true })],
  [
    "a file in a new folder",
    (root) => {
      mkdirSync(join(root, "src/new"));
      writeFileSync(join(root, "src/new/a.ts"), "");
    },
  ],
])("the watcher wakes for %s", async (_, change) => {
  const root = createFolder(project);
  const look = () => takeSnapshot(root);
  const changed = waitForChange(look(), look, new AbortController().signal);
  change(root);
  await expect(changed).resolves.toBeUndefined();
});

test("the watcher ends on a shutdown", async () => {
  const root = createFolder(project);
  const look = () => takeSnapshot(root);
  const shutdown = new AbortController();
  const changed = waitForChange(look(), look, shutdown.signal);
  shutdown.abort();
  await expect(changed).resolves.toBeUndefined();
});
