import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { seedIds } from "../../prisma/seed.js";
import { dataOf, exampleApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { createFolder } from "../support/folder.js";
import { post, root, sluice } from "../support/processes.js";
import { withDatabase } from "../support/template.js";

const database = await createDatabase("example");
const migrated = { DATABASE_URL: database.directUrl };

async function consume(url) {
  const { data } = await post(
    url,
    `mutation { consumeQuota(id: "${seedIds.quota}", input: { size: 1 }) {
      ... on ConsumeQuotaSuccess { data { count } } } }`,
  );
  return data.consumeQuota.data.count;
}

async function listen() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return { server, port: server.address().port };
}

test("keeps its embedded database through a kill, and shares it with check", async () => {
  const settings = { SLUICE_DATA_DIR: createFolder() };
  const killed = sluice("start", root, settings);
  expect(await consume(await killed.serving())).toBe(1);
  await killed.stop("SIGKILL");

  const server = sluice("start", root, settings);
  const url = await server.serving();
  expect(await consume(url)).toBe(2);
  const [, authorization] = await server.waitFor(/Authorization: (.+)\n/);
  const project = `{ project(id: "${seedIds.project}") { name } }`;
  expect((await post(url, project, { authorization })).data).toEqual({
    project: { name: "Website" },
  });

  const [second, check] = await Promise.all(
    ["start", "check"].map((command) => sluice(command, root, settings).ended),
  );
  expect(second).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^Another process.*\n$/),
  });
  expect(check.status).toBe(0);
  expect(await server.stop()).toMatchObject({ status: 0, stderr: "" });
}, 180_000);

test("two copies migrate and seed an empty database once between them", async () => {
  await database.query(`CREATE DATABASE ${database.name}_empty`);
  const DATABASE_URL = withDatabase(database.directUrl, `${database.name}_empty`);
  const copies = [1, 2].map(() => sluice("start", root, { DATABASE_URL }));
  const [first, second] = await Promise.all(copies.map(({ serving }) => serving()));
  expect([await consume(first), await consume(second)]).toEqual([1, 2]);

  const ends = await Promise.all(copies.map(({ stop }) => stop("SIGTERM")));
  expect(ends.map(({ status }) => status)).toEqual([0, 0]);
  expect(ends.map(({ stderr }) => stderr).join("")).toBe("Applying migrations...\n");
}, 180_000);

test("a taken port gets one line", async () => {
  const { port } = await listen();
  expect(await sluice("start --no-migrate", root, { ...migrated, PORT: port }).ended).toEqual({
    status: 1,
    stdout: "",
    stderr: `Port ${port} on 127.0.0.1 is in use: stop what uses it, or set PORT.\n`,
  });
});

test("an unreachable database gets one line, without its password", async () => {
  const { server, port } = await listen();
  server.on("connection", (socket) => socket.destroy());
  const DATABASE_URL = `postgresql://me:hunter2@127.0.0.1:${port}/app`;
  const { status, stderr } = await sluice("start", root, { DATABASE_URL }).ended;
  expect(status).toBe(1);
  expect(stderr).toMatch(new RegExp(`^Cannot connect to the database at 127.0.0.1:${port}: .*\n$`));
  expect(stderr).not.toContain("hunter2");
});

test("`sluice worker` runs the jobs that another process enqueues", async () => {
  const { app, prisma } = await exampleApp(database);
  const worker = sluice("worker", root, migrated);
  await worker.waitFor(/Running jobs/);
  dataOf(await app.subscriber.register({ input: { email: "ada@example.com" } }));
  const sent = () => prisma.welcomeMessage.count({ where: { sentAt: { not: null } } });
  await vi.waitFor(async () => expect(await sent()).toBe(1), { timeout: 30_000 });
  expect(await worker.stop()).toMatchObject({ status: 0, stderr: "" });
});
