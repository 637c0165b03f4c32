import { beforeEach, describe, expect, test } from "vitest";
import { club, dataOf, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { clubOn, open, reset, resources } from "./club.js";

const database = await createDatabase("club");
const { appOf, prisma } = clubOn(database);
const { event } = appOf(resources);
beforeEach(() => reset(database));

const id = "gig";
const eventWith = (options) =>
  appOf({ event: club.resource("Event", { ...open, ...options }) }).event;

describe("archiving", () => {
  test("keeps the first time, and writes nothing the second", async () => {
    const first = dataOf(await event.archive({ id }));
    expect(first).toMatchObject({ archivedAt: expect.any(Date), version: 2 });
    expect(dataOf(await event.archive({ id }))).toEqual(first);
  });

  test("hides a row from reads and updates until it is unarchived", async () => {
    const seen = async () => [
      (await event.$get({ id }))?.id,
      verdict(await event.rename({ id, input: { name: "x" } })),
    ];
    await event.archive({ id });
    expect(await seen()).toEqual([undefined, "NotFound"]);
    expect(dataOf(await event.unarchive({ id })).archivedAt).toBeNull();
    expect(await seen()).toEqual([id, "ok"]);
  });

  test("hides nothing unless the resource asks", async () => {
    await event.archive({ id });
    expect(await eventWith({ archive: { field: "archivedAt" } }).$get({ id })).toMatchObject({
      id,
    });
  });

  test("leaves a hidden row to be destroyed, by key or by filter", async () => {
    await event.archive.many([{ id }, { id: "talk" }]);
    const input = { version: 2 };
    expect(verdict(await event.destroy({ id, input }))).toBe("ok");
    const filter = ({ row }) => row.archivedAt.isNotNull();
    expect(dataOf(await event.destroy.where({ filter, maxRows: 9, input }))).toHaveLength(1);
  });

  test("needs the resource's option", () => {
    expect(() => eventWith({ actions: (a) => ({ archive: a.archive() }) })).toThrow(/archive: \{/);
  });
});

test("a transition starts only from its states", async () => {
  expect(dataOf(await event.close({ id })).status).toBe("CLOSED");
  expect((await event.withdraw({ id })).error).toMatchObject({
    name: "InvalidTransition",
    from: "CLOSED",
    to: "DRAFT",
  });
});

describe("an optimistic lock", () => {
  const { edit } = eventWith({
    version: "version",
    actions: (a) => ({
      edit: a
        .update()
        .transition("status", { from: ["OPEN"], to: "OPEN" })
        .optimisticLock(),
    }),
  });

  test("takes each version once, even if nothing else changes", async () => {
    expect(dataOf(await edit({ id, input: { version: 1 } })).version).toBe(2);
    expect(verdict(await edit({ id, input: { version: 1 } }))).toBe("StaleRecord");
  });

  test("answers before other guards", async () => {
    await event.close({ id });
    expect(verdict(await edit({ id, input: { version: 1 } }))).toBe("StaleRecord");
  });

  test("keeps a stale destroy from deleting, and tells it from a missing row", async () => {
    await event.rename({ id, input: { name: "x" } });
    const destroy = async (version) => verdict(await event.destroy({ id, input: { version } }));
    expect([await destroy(1), await prisma.event.count()]).toEqual(["StaleRecord", 3]);
    expect([await destroy(2), await destroy(2)]).toEqual(["ok", "NotFound"]);
  });
});
