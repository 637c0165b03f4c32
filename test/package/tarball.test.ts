import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { tabs } from "../../example/graphiql.js";
import { seedIds } from "../../prisma/seed.js";
import { createFolder } from "../support/folder.js";
import { launch, post, root, shell } from "../support/processes.js";
import { npm, pack } from "./support.js";

const CREATE = 'mutation { createNote(input: { text: "Hello" }) { __typename } }';

test("publint and Are the Types Wrong find nothing", async () => {
  const tarball = await pack();
  expect(await shell(`npx publint --strict '${tarball}'`, root)).toContain("All good");
  const types = await shell(`npx attw --profile esm-only --format ascii '${tarball}'`, root);
  expect(types).toMatch(/node16 \(from ESM\): .*\(ESM\)/);
});

test("it works from a tarball with Yoga 6 and graphql 17 on Node 24", async () => {
  const [tarball, folder, runtime] = [await pack(), createFolder(), createFolder()];
  await shell("npm install --prefix . node@24", runtime, npm);
  const PATH = [join(runtime, "node_modules/node/bin"), process.env.PATH].join(delimiter);
  const run = (line) => shell(line, folder, { ...npm, PATH });
  expect(await run("node --version")).toMatch(/^v24\./);

  await run(`npm install '${tarball}' graphql@17 graphql-yoga@6 && npx sluice init && npm install`);
  expect(await run("npm ls --depth=0")).toMatch(/graphql-yoga@6[^]*graphql@17/);
  await run("npx tsc --noEmit");
  const starter = launch(["npm", "start"], folder, { PATH });
  expect(await post(await starter.serving(), CREATE)).toEqual({
    data: { createNote: { __typename: "CreateNoteSuccess" } },
  });
  await starter.stop();

  // The example has the rest: custom scalars, unions, limits, jobs and subscriptions.
  await run("rm -r .sluice prisma src && npm install graphile-worker@0.17 jose");
  const filter = (path) => !/generated|client\.ts$/.test(path.slice(root.length));
  for (const path of ["example", "prisma", "sluice.config.ts"]) {
    cpSync(join(root, path), join(folder, path), { recursive: true, filter });
  }
  const schema = join(folder, "prisma/schema.prisma");
  writeFileSync(
    schema,
    readFileSync(schema, "utf8").replace(/"node dist.*"/, '"sluice-generator"'),
  );
  await run("npx prisma generate && npx tsc --noEmit");
  expect(await run("npx sluice schema")).toContain("type Subscription {");

  const server = launch(["npm", "start"], folder, { PATH });
  const url = await server.serving();
  const [, authorization] = await server.waitFor(/Authorization: (.+)\n/);
  await expectExampleToWork(url, authorization);
  expect((await server.stop()).stderr).not.toMatch(/error|warn/i);
});

async function expectExampleToWork(url, authorization) {
  const queries = tabs(undefined).map(({ query }) => query);
  const stream = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", accept: "text/event-stream" },
    body: JSON.stringify({ query: queries.find((query) => query.includes("subscription ")) }),
  });
  // Locked at once: fetch cancels an unlocked body when its response is garbage-collected.
  const texts = stream.body.pipeThrough(new TextDecoderStream());
  for (const query of queries.filter((each) => each.includes("mutation "))) {
    expect(await post(url, query, { authorization })).toEqual({ data: expect.any(Object) });
  }
  let events = "";
  for await (const text of texts) {
    if ((events += text).includes("columnChanged")) break;
  }
  expect(events).toContain('"kind":"UPDATED"');

  const sync = `mutation($input: SyncListingInput!) { syncListing(input: $input) { ...on SyncListingSuccess { data { transactionTime } } } }`;
  const input = { id: seedIds.listing, name: "Big", transactionTime: "9007199254740993" };
  expect((await post(url, sync, {}, { input })).data.syncListing.data).toEqual({
    transactionTime: "9007199254740993",
  });
  expect((await post(url, sync, {}, { input: {} })).errors[0].message).toContain("$input");
  expect((await post(url, "{ quotaz }")).errors[0].message).toContain("quotaz");

  const sent = async () =>
    JSON.stringify(await post(url, "{ subscribers { nodes { welcomeMessages { sentAt } } } }"));
  await expect.poll(sent, { timeout: 60_000 }).toMatch(/"sentAt":"\d/);
}
