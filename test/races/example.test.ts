import { beforeEach, describe, expect, test } from "vitest";
import { exampleApp, tally } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { racesOn, timeouts } from "./overlap.js";

const database = await createDatabase("example");
const { app } = await exampleApp(database, { timeouts });
const { overlap, conflict, independent } = racesOn(database, app);

const id = (n) => `00000000-0000-4000-8000-00000000000${n}`;
const day = (n) => `2030-01-${n}`;
const actor = { id: "ann", org: "acme", role: "member" };

beforeEach(() =>
  database.query(`
    DELETE FROM "Machine"; DELETE FROM "MachineType"; DELETE FROM "Sprint"; DELETE FROM "Board";
    DELETE FROM "Invoice"; DELETE FROM "Project";
    INSERT INTO "MachineType" (id, name) VALUES ('${id(1)}', 't'), ('${id(2)}', 't'), ('${id(3)}', 't');
    INSERT INTO "Machine" VALUES ('${id(1)}', 'm', now(), '${id(1)}');
    INSERT INTO "Sprint" VALUES
      ('${id(1)}', 's', '${day(10)}', '${day(20)}'), ('${id(2)}', 's', '${day(10)}', '${day(20)}');
    INSERT INTO "Activity" VALUES
      ('${id(1)}', 'a', '${day(12)}', '${id(1)}'), ('${id(2)}', 'a', '${day(18)}', '${id(2)}');
    INSERT INTO "Board" VALUES ('${id(1)}', 'b'), ('${id(2)}', 'b');
    INSERT INTO "Column" VALUES
      ('${id(1)}', 'a', 1, '${id(1)}'), ('${id(2)}', 'b', 2, '${id(1)}'), ('${id(3)}', 'c', 3, '${id(1)}'),
      ('${id(4)}', 'd', 1, '${id(2)}');
    INSERT INTO "Project" VALUES ('${id(1)}', 'acme', 'p');
    INSERT INTO "Task" VALUES ('${id(1)}', 'acme', 'x', 't', 1, '${id(1)}')`),
);

describe("machines and their type", () => {
  const broken = "ActiveMachineOfArchivedType";
  const machineOf = (type) => ({ input: { name: "m", machineTypeId: id(type) } });
  const create = (type) => (o) => app.machine.create(machineOf(type), o);
  const archiveType = (type) => (o) => app.machineType.archive({ id: id(type) }, o);

  conflict("a new machine and archiving its type", create(1), archiveType(1), broken);
  conflict(
    "unarchiving a machine and archiving its type",
    (o) => app.machine.unarchive({ id: id(1) }, o),
    archiveType(1),
    broken,
  );
  conflict(
    "a new machine and destroying its type",
    create(2),
    (o) => app.machineType.destroy({ id: id(2) }, o),
    "StillReferenced",
    "InvalidReference",
  );
  conflict(
    "a batch of machines and archiving one's type",
    (o) => app.machine.create.many([machineOf(1), machineOf(2)], o),
    archiveType(2),
    broken,
    `RolledBack ${broken}`,
  );
  conflict(
    "a new machine and archiving types by a filter",
    create(2),
    (o) => app.machineType.archive.where({ filter: ({ row }) => row.name.eq("t"), maxRows: 9 }, o),
    broken,
  );
  independent("machines of one type", create(1), create(1));
  independent("a machine and another type", create(1), archiveType(2));

  test("a type that is replaced by an archived one while a machine waits admits none", async () => {
    const replace = async ({ tx }) => {
      await tx.machineType.delete({ where: { id: id(2) } });
      await tx.machineType.create({ data: { id: id(2), name: "t", archivedAt: new Date() } });
      return { ok: true };
    };
    expect(await overlap(replace, create(2))).toMatchObject({ second: "InvalidReference" });
  });
});

describe("activities and their sprint", () => {
  const broken = "ActivityOutsideSprint";
  const create = (sprint) => (o) =>
    app.activity.create({ input: { name: "a", date: day(19), sprintId: id(sprint) } }, o);
  const update = (activity, input) => (o) => app.activity.update({ id: id(activity), input }, o);
  const shorten = (o) => app.sprint.update({ id: id(1), input: { endDate: day(15) } }, o);

  conflict("a late activity and a shorter sprint", create(1), shorten, broken);
  conflict("a later date and a shorter sprint", update(1, { date: day(19) }), shorten, broken);
  conflict("a move to a sprint and shortening it", update(2, { sprintId: id(1) }), shorten, broken);
  conflict(
    "a new activity and a sprint that moves with those that it knows of",
    create(1),
    (o) => {
      const input = { startDate: day(21), endDate: day(25) };
      const activities = [{ id: id(1), date: day(22) }];
      return app.sprint.update({ id: id(1), input: { ...input, activities } }, o);
    },
    broken,
  );
  independent("activities of one sprint", create(1), update(1, { date: day(13) }));
  independent("a sprint and another's activities", shorten, update(2, { date: day(19) }));
  independent("a sprint and a rename of its activity", shorten, update(1, { name: "b" }));

  test("a check locks no other sprint, even where a scan of the table is cheapest", async () => {
    await database.query(`ALTER DATABASE "${database.name}" SET enable_nestloop = off`);
    const scanning = (await exampleApp(database, { timeouts })).app;
    const other = () => scanning.activity.update({ id: id(2), input: { date: day(19) } });
    const race = await overlap(shorten, other);
    await database.query(`ALTER DATABASE "${database.name}" RESET enable_nestloop`);
    expect(race).toEqual({ first: "ok", second: "ok", waited: false });
  });

  test("an activity that waits is judged by the sprint as its writer left it", async () => {
    const extend = (o) => app.sprint.update({ id: id(1), input: { endDate: day(28) } }, o);
    const late = () =>
      app.activity.create({ input: { name: "a", date: day(27), sprintId: id(1) } });
    expect(await overlap(extend, late)).toEqual({ first: "ok", second: "ok", waited: true });
  });

  test("an activity that is moved while its update waits is judged by its new sprint", async () => {
    const moveToNew = async (o) => {
      const input = { name: "s", startDate: day(10), endDate: day(13) };
      const { data } = await app.sprint.create({ input }, o);
      return update(1, { sprintId: data.id })(o);
    };
    const race = await overlap(moveToNew, update(1, { date: day(19) }));
    expect(race).toEqual({ first: "ok", second: broken, waited: true });
  });
});

describe("columns", () => {
  const add = (name, board, position) => (o) =>
    app.column.create({ input: { name, boardId: id(board), position } }, o);
  const move = (column, position, board) => (o) =>
    app.column.move({ id: id(column), input: { position, boardId: board && id(board) } }, o);
  const destroy = (column) => (o) => app.column.destroy({ id: id(column) }, o);
  const boards = async () =>
    (
      await database.query(`SELECT string_agg(position || name, ' ' ORDER BY position) AS list
        FROM "Column" GROUP BY "boardId" ORDER BY "boardId"`)
    ).map(({ list }) => list);

  test.each([
    ["two appends", add("x", 1), add("y", 1), ["1a 2b 3c 4x 5y", "1d"]],
    ["two inserts at one place", add("x", 1, 1), add("y", 1, 1), ["1y 2x 3a 4b 5c", "1d"]],
    ["a destroy and an append", destroy(3), add("x", 1), ["1a 2b 3x", "1d"]],
    ["an append and a destroy", add("x", 1), destroy(3), ["1a 2b 3x", "1d"]],
    ["two moves", move(1, 3), move(2, 3), ["1c 2a 3b", "1d"]],
    ["opposite moves", move(1, 1, 2), move(4, 1, 1), ["1d 2b 3c", "1a"]],
    ["a move away and a move of that column", move(1, 1, 2), move(1, 9), ["1b 2c", "1d 2a"]],
    ["a move away and a destroy of that column", move(1, 1, 2), destroy(1), ["1b 2c", "1d"]],
  ])("%s run one after the other", async (_, first, second, expected) => {
    expect(await overlap(first, second)).toEqual({ first: "ok", second: "ok", waited: true });
    expect(await boards()).toEqual(expected);
  });

  conflict("two destroys of one column", destroy(2), destroy(2), "NotFound");
  independent("two boards", move(1, 3), add("x", 2, 1));

  test("16 clients move them both ways between two boards, and none needs a retry", async () => {
    const servers = await Promise.all(
      [1, 2].map(() => exampleApp(database, { timeouts, retries: 0 })),
    );
    const clients = Array.from({ length: 16 }, async (_, client) => {
      const results = [];
      for (let turn = 0; turn < 5; turn++) {
        const input = { boardId: id(1 + ((client + turn) % 2)), position: 1 + (turn % 3) };
        const column = id(1 + ((client * 3 + turn * 2) % 4));
        results.push(await servers[client % 2].app.column.move({ id: column, input }));
      }
      return results;
    });
    expect(tally((await Promise.all(clients)).flat())).toEqual({ ok: 80 });
    for (const list of await boards()) expect(list).toMatch(/^1.( 2.( 3.( 4.)?)?)?$/);
  });
});

describe("invoices", () => {
  const issue = (series) => (o) => app.invoice.issue({ input: { series } }, o);

  test("of one series wait for each other, also before it has a row", async () => {
    const race = await overlap(issue("A"), issue("A"));
    expect(race).toEqual({ first: "ok", second: "ok", waited: true });
    const numbers = await database.query(`SELECT number FROM "Invoice" ORDER BY 1`);
    expect(numbers).toEqual([{ number: 1 }, { number: 2 }]);
  });
  independent("of two series", issue("A"), issue("B"));
});

describe("tasks", () => {
  const edit = (title) => (o) =>
    app.task.update({ id: id(1), input: { version: 1, title } }, { ...o, actor });
  const load = (externalId, title) => (o) =>
    app.task.import({ input: { externalId, title, projectId: id(1) } }, { ...o, actor });

  conflict("two edits of one version", edit("a"), edit("b"), "StaleRecord");

  test("an import makes a waiting edit stale", async () => {
    const race = await overlap(load("x", "a"), edit("b"));
    expect(race).toEqual({ first: "updated", second: "StaleRecord", waited: true });
  });

  test("of two first imports, one creates and the other updates", async () => {
    const race = await overlap(load("y", "a"), load("y", "b"));
    expect(race).toEqual({ first: "created", second: "updated", waited: true });
  });
});
