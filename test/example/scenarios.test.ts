import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { exampleApp, serveApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("example");
const { app } = await exampleApp(database);
const { ask } = await serveApp(app);

const ISSUES = "... on InvalidInput { issues { path code } }";

/** Calls a mutation, and selects `fields` of its record and `more` of its result. */
const mutate = (call, fields, more = "", actor?) => {
  const name = call.split("(")[0];
  const success = `${name[0].toUpperCase()}${name.slice(1)}Success`;
  const selection = `__typename ${ISSUES} ${more} ... on ${success} { data { ${fields} } }`;
  return ask(`mutation { ${call} { ${selection} } }`, {}, actor);
};
const create = async (call, actor?) => (await mutate(call, "id", "", actor)).data.id;

describe("subscribers", () => {
  const register = (email, name) =>
    mutate(
      `registerSubscriber(input: { email: "${email}", name: "${name}" })`,
      "name updatedAt welcomeMessages { id }",
      "... on RegisterSubscriberSuccess { outcome }",
    );

  test("a second registration changes nothing", async () => {
    const first = await register("a@example.com", "First");
    expect(first).toMatchObject({ outcome: "CREATED", data: { welcomeMessages: [{}] } });
    expect(await register("a@example.com", "Second")).toEqual({ ...first, outcome: "UNCHANGED" });
  });

  test("an address that the column cannot hold is an issue", async () => {
    const { issues } = await register(`${"a".repeat(255)}@example.com`, "Long");
    expect(issues).toEqual([{ path: ["input", "email"], code: "too_long" }]);
  });
});

describe("listings", () => {
  const sync = (id, time, rest = "") =>
    mutate(
      `syncListing(input: { id: "${id}", name: "v${time}", transactionTime: ${time} ${rest} })`,
      "name transactionTime deleted createdAt",
      "... on SyncListingSuccess { outcome } ... on StaleListing { storedTransactionTime }",
    );

  test("the newest version wins, and a deleted listing stays deleted", async () => {
    const id = randomUUID();
    const created = await sync(id, "9007199254740993");
    expect(created).toMatchObject({ outcome: "CREATED", data: { deleted: false } });
    expect(await sync(id, "9007199254740992")).toEqual({
      __typename: "StaleListing",
      storedTransactionTime: "9007199254740993",
    });
    expect(await sync(id, "9007199254740994", "deleted: true")).toMatchObject({
      outcome: "UPDATED",
      data: { deleted: true, createdAt: created.data.createdAt },
    });
    expect((await sync(id, "9007199254740995")).__typename).toBe("StaleListing");
  });

  test("a bulk call answers item by item", async () => {
    const [a, b] = [randomUUID(), randomUUID()];
    const inputs = [
      [a, 2],
      [b, 1],
      [a, 1],
      [a, 3],
      ["no", 1],
    ].map(([id, time]) => ({
      id,
      name: "n",
      transactionTime: String(time),
    }));
    const run = async (atomic) => {
      const results = await ask(
        `mutation ($inputs: [SyncListingInput!]!, $atomic: Boolean!) {
          syncListings(inputs: $inputs, atomic: $atomic) {
            __typename ... on SyncListingSuccess { outcome }
          }
        }`,
        { inputs, atomic },
      );
      return results.map(({ outcome, __typename }) => outcome ?? __typename).join(" ");
    };
    expect(await run(true)).toBe("RolledBack RolledBack StaleListing RolledBack InvalidInput");
    expect(await run(false)).toBe("CREATED CREATED StaleListing UPDATED InvalidInput");
  });
});

describe("quotas", () => {
  const createQuota = (name, limit) =>
    `createQuota(input: { name: "${name}", limit: ${limit}, maxSize: 8 })`;
  const consume = (id, size, rest = "") =>
    mutate(
      `consumeQuota(id: "${id}", input: { size: ${size} } ${rest})`,
      "count",
      "... on QuotaExceeded { remaining message }",
    );

  test("consuming stops at the limit, and says what is left", async () => {
    const id = await create(createQuota("small", 10));
    expect((await consume(id, 7)).data).toEqual({ count: 7 });
    expect(await consume(id, 4)).toMatchObject({ remaining: 3, message: "Only 3 left" });
    expect((await consume(id, 9)).issues).toEqual([{ path: ["input", "size"], code: "invalid" }]);
    expect((await consume(id, 0)).issues).toEqual([{ path: ["input", "size"], code: "too_small" }]);
    expect((await consume(randomUUID(), 1)).__typename).toBe("NotFound");
    expect((await consume("no", 1)).issues).toEqual([{ path: ["id"], code: "invalid_format" }]);
  });

  test("constraints answer with the API's field names", async () => {
    const fields = "... on AlreadyExists { fields } ... on ConstraintViolation { fields }";
    await create(createQuota("taken", 1));
    expect(await mutate(createQuota("taken", 1), "id", fields)).toEqual({
      __typename: "AlreadyExists",
      fields: ["name"],
    });
    expect(await mutate(createQuota("negative", -1), "id", fields)).toEqual({
      __typename: "ConstraintViolation",
      fields: ["limit"],
    });
  });

  test("a repeated idempotency key consumes once", async () => {
    const id = await create(createQuota("keyed", 10));
    const key = 'idempotencyKey: "k"';
    expect((await consume(id, 2, key)).data).toEqual({ count: 2 });
    await consume(id, 1);
    expect((await consume(id, 2, key)).data).toEqual({ count: 2 });
    expect((await consume(id, 3, key)).__typename).toBe("IdempotencyKeyReused");
    expect(await ask(`{ quota(id: "${id}") { count } }`)).toEqual({ count: 3 });
  });
});

test("no active machine belongs to an archived type", async () => {
  const type = await create('createMachineType(input: { name: "Lathe" })');
  const newMachine = `createMachine(input: { name: "m", machineTypeId: "${type}" })`;
  const machine = await create(newMachine);
  const answer = async (call) => (await mutate(call, "id")).__typename;

  expect(await answer(`archiveMachineType(id: "${type}")`)).toBe("ActiveMachineOfArchivedType");
  expect(await answer(`archiveMachine(id: "${machine}")`)).toBe("ArchiveMachineSuccess");
  expect(await answer(`archiveMachineType(id: "${type}")`)).toBe("ArchiveMachineTypeSuccess");
  expect(await answer(`unarchiveMachine(id: "${machine}")`)).toBe("ActiveMachineOfArchivedType");
  expect(await answer(newMachine)).toBe("ActiveMachineOfArchivedType");
  expect(await answer(`destroyMachineType(id: "${type}")`)).toBe("StillReferenced");
  expect(await answer(newMachine.replace(type, randomUUID()))).toBe("InvalidReference");
});

describe("sprints", () => {
  const DATES = "... on ActivityOutsideSprint { startDate endDate }";
  const createSprint = (...dates) =>
    mutate(
      `createSprint(input: { name: "s", startDate: "2030-01-07", endDate: "2030-01-18",
        activities: [${dates.map((date) => `{ name: "a", date: "${date}" }`)}] })`,
      "id activities { id }",
      DATES,
    );

  test("a sprint and its activities move together, but not apart", async () => {
    const { id, activities } = (await createSprint("2030-01-18")).data;
    const move = (rest) =>
      mutate(
        `updateSprint(id: "${id}", input: { startDate: "2030-02-04", endDate: "2030-02-15" ${rest} })`,
        "activities { date }",
        DATES,
      );
    expect(await move("")).toMatchObject({ startDate: "2030-02-04", endDate: "2030-02-15" });
    const moved = await move(`activities: [{ id: "${activities[0].id}", date: "2030-02-04" }]`);
    expect(moved.data).toEqual({ activities: [{ date: "2030-02-04" }] });
  });

  test("a child's issue has its place in the input", async () => {
    const { issues } = await createSprint("2030-01-08", "2030-01-09", "2030-02-30");
    expect(issues).toEqual([
      { path: ["input", "activities", "2", "date"], code: "invalid_format" },
    ]);
  });
});

test("a board's columns hold the positions 1..n", async () => {
  const [left, right] = [
    await create('createBoard(input: { name: "l" })'),
    await create('createBoard(input: { name: "r" })'),
  ];
  const add = (name, rest = "") =>
    create(`createColumn(input: { name: "${name}", boardId: "${left}" ${rest} })`);
  const order = async (id) => {
    const { columns } = await ask(`{ board(id: "${id}") { columns { name position } } }`);
    return columns.map(({ name, position }) => `${position}${name}`).join(" ");
  };
  const [a, b, c] = [await add("a"), await add("b", "position: 99"), await add("c", "position: 1")];
  expect(await order(left)).toBe("1c 2a 3b");
  await mutate(`moveColumn(id: "${c}", input: { position: 99 })`, "id");
  expect(await order(left)).toBe("1a 2b 3c");
  await mutate(`moveColumn(id: "${a}", input: { position: 5, boardId: "${right}" })`, "id");
  await mutate(`destroyColumn(id: "${b}")`, "id");
  expect([await order(left), await order(right)]).toEqual(["1c", "1a"]);
  const { issues } = await mutate(`moveColumn(id: "${c}", input: { position: 0 })`, "id");
  expect(issues).toEqual([{ path: ["input", "position"], code: "too_small" }]);
});

test("each series of invoices counts from 1", async () => {
  const issue = async (series) =>
    (await mutate(`issueInvoice(input: { series: "${series}" })`, "number")).data.number;
  expect([await issue("A"), await issue("A"), await issue("B")]).toEqual([1, 2, 1]);
});

test("projects and tasks are private to their organisation", async () => {
  const member = { id: "1", org: "north", role: "member" };
  const [viewer, stranger] = [
    { ...member, role: "viewer" },
    { ...member, org: "south" },
  ];
  const project = await create('createProject(input: { name: "p" })', member);
  const importTask = (title) =>
    `importTask(input: { externalId: "x", title: "${title}", projectId: "${project}" })`;
  const task = await create(importTask("first"), member);
  const update = (version) =>
    `updateTask(id: "${task}", input: { version: ${version}, title: "t" })`;
  const answer = async (call, actor) => (await mutate(call, "id", "", actor)).__typename;

  expect(await answer(importTask("second"), stranger)).toBe("InvalidReference");
  expect(await answer(update(1), stranger)).toBe("NotFound");
  expect(await answer(update(1), viewer)).toBe("Forbidden");
  expect(await answer(update(1), undefined)).toBe("Forbidden");
  expect(await answer(importTask("second"), member)).toBe("ImportTaskSuccess");
  expect(await answer(update(1), member)).toBe("StaleRecord");
  expect(await answer(update(2), member)).toBe("UpdateTaskSuccess");

  const read = (actor) => ask(`{ task(id: "${task}") { version project { name } } }`, {}, actor);
  expect(await read(viewer)).toEqual({ version: 3, project: { name: "p" } });
  expect([await read(stranger), await read(undefined)]).toEqual([null, null]);
});
