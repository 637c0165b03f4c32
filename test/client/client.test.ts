import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { consume, request, SyncListing } from "../../example/client.js";
import { seed, seedIds } from "../../prisma/seed.js";
import { exampleApp, serveApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { createFolder } from "../support/folder.js";
import { launch, root, shell } from "../support/processes.js";

const { app, prisma } = await exampleApp(await createDatabase("example"));
await seed(prisma);
const { url } = await serveApp(app);

test("the typed client handles a success and each kind of refusal", async () => {
  expect(await consume(url, seedIds.quota, 7)).toBe("Used 7");
  expect(await consume(url, seedIds.quota, 7)).toBe("Ask for at most 3");
  expect(await consume(url, seedIds.quota, 9)).toContain("is too large");
});

test("its scalars are the strings that its types promise", async () => {
  const input = { id: seedIds.listing, name: "Newer", transactionTime: "9007199254740993" };
  const { syncListing } = await request(url, SyncListing, { input });
  expect(syncListing.data).toEqual({
    transactionTime: "9007199254740993",
    updatedAt: expect.stringMatching(/^\d{4}-.*Z$/),
  });
});

test("a new error, or a scalar of the wrong type, is a compile error", async () => {
  const folder = createFolder({
    "package.json": '{ "type": "module" }',
    "use.ts": `import { request, SyncListing } from "./example/client.js";
const input = { id: "", name: "", transactionTime: "1" };
const { syncListing: result } = await request("", SyncListing, { input });
if (result.__typename === "StaleListing") result.storedTransactionTime satisfies string;
if (result.__typename === "StaleListing") result.storedTransactionTime satisfies number;`,
  });
  mkdirSync(join(folder, "example"));
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
  for (const file of ["codegen.ts", "example/client.ts"]) {
    copyFileSync(join(root, file), join(folder, file));
  }
  const schema = readFileSync(join(root, "example/schema.graphql"), "utf8");
  writeFileSync(
    join(folder, "example/schema.graphql"),
    `${schema}\nextend union ConsumeQuotaResult = Forbidden`,
  );

  await shell("node_modules/.bin/graphql-codegen", folder);
  const tsc = "node_modules/.bin/tsc --noEmit --strict --skipLibCheck --module nodenext use.ts";
  const { stdout } = await launch(tsc.split(" "), folder).ended;
  expect(stdout.trim().split("\n")).toEqual([
    expect.stringMatching(/^example\/client.ts.*"Forbidden".* not assignable/),
    expect.stringMatching(/^example\/client.ts.*"Forbidden".* the expected type 'never'/),
    expect.stringMatching(/^use.ts\(5,.*'string' does not satisfy the expected type 'number'/),
  ]);
}, 120_000);
