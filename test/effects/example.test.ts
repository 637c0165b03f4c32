import { expect, test } from "vitest";
import { dataOf, exampleApp, serveApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { eventually, subscribe } from "./support.js";

const database = await createDatabase("example");
const { app, prisma } = await exampleApp(database);
const { url } = await serveApp((await exampleApp(database)).app);

test("a registration's welcome message is marked as sent, by another server", async () => {
  dataOf(await app.subscriber.register({ input: { email: "ann@example.com" } }));
  await eventually(async () =>
    expect(await prisma.welcomeMessage.findMany()).toMatchObject([{ sentAt: expect.any(Date) }]),
  );
});

test("a subscriber follows one board's columns", async () => {
  const board = async () => dataOf(await app.board.create({ input: { name: "Work" } })).id;
  const [watched, other] = [await board(), await board()];
  const stream = await subscribe(
    url,
    `subscription { columnChanged(boardId: "${watched}") { kind data { name position } } }`,
  );
  await app.column.create({ input: { name: "Elsewhere", boardId: other } });
  await app.column.create({ input: { name: "Done", boardId: watched } });
  await app.column.create({ input: { name: "To do", boardId: watched, position: 1 } });
  expect(await stream.take(3)).toEqual([
    { kind: "ADDED", data: { name: "Done", position: 1 } },
    { kind: "ADDED", data: { name: "To do", position: 1 } },
    { kind: "UPDATED", data: { name: "Done", position: 2 } },
  ]);
});
