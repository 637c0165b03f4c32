/** Rules that read other rows, among them the one being written. */
import { beforeEach, expect, test } from "vitest";
import { clubOn, reset } from "../rules/club.js";
import { club, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("club");
const { appOf, prisma } = clubOn(database);
beforeEach(() => reset(database));

const has = (team, actor) => team.memberships.where((each) => each.userId.eq(actor.id));
const members = { where: ({ row, actor }) => has(row.team, actor).exists() };
const owners = {
  where: ({ row, actor }) => has(row.team, actor).exists((each) => each.role.eq("OWNER")),
};
const self = { where: ({ row, actor }) => row.userId.eq(actor.id) };

const membershipWith = (policy) =>
  club.resource("Membership", {
    expose: ["id"],
    policy,
    actions: (a) => {
      const add = a.create().accept("teamId", "userId", "role");
      return {
        add,
        join: add.policy(self),
        assign: a.upsert({ on: "id" }).accept("id", "teamId", "userId", "role"),
        update: a.update().accept("teamId", "role"),
      };
    },
  });
const membership = membershipWith({ read: members, write: owners });
const team = club.resource("Team", {
  expose: ["id"],
  policy: { where: ({ row, actor }) => has(row, actor).exists() },
  actions: (a) => ({ create: a.create().accept("name").nested("members", membership, "join") }),
});

const as = (id) => ({ actor: { id } });
const owner = (userId, teamId = "red") => ({ input: { teamId, userId, role: "OWNER" } });

test.each([
  ["apart from the read rule", { read: members, write: owners }],
  ["that is the read rule too", members],
  ["for updates alone", { read: members, create: self, update: members }],
])("a row cannot grant the right to write it, under a rule %s", async (_, policy) => {
  const { membership } = appOf({ membership: membershipWith(policy) });
  const attempts = [
    await membership.update({ id: "cy", input: { teamId: "red" } }, as("cy")),
    await membership.assign({ input: { id: "cy", ...owner("cy").input } }, as("cy")),
    ...(policy.create ? [] : [await membership.add(owner("di"), as("di"))]),
  ];
  expect(new Set(attempts.map(verdict))).toEqual(new Set(["Forbidden"]));
  expect(await prisma.membership.count({ where: { teamId: "red" } })).toBe(2);
});

test("an owner adds others, and may step down", async () => {
  const app = appOf({ membership, team });
  expect(verdict(await app.membership.add(owner("di"), as("ann")))).toBe("ok");
  const stepDown = () => app.membership.update({ id: "ann", input: { role: "MEMBER" } }, as("ann"));
  expect([verdict(await stepDown()), verdict(await stepDown())]).toEqual(["ok", "Forbidden"]);
});

test("one who joins can read the result, as the read rule sees the new row", async () => {
  expect(verdict(await appOf({ membership }).membership.join(owner("di"), as("di")))).toBe("ok");
});

test("a read rule that fails after the insert undoes it", async () => {
  const app = appOf({ membership: membershipWith({ read: owners }) });
  const input = { teamId: "red", userId: "di", role: "MEMBER" };
  expect(verdict(await app.membership.join({ input }, as("di")))).toBe("Forbidden");
  expect(await prisma.membership.count()).toBe(3);
});

test("a rule about a new row's children sees its nested writes", async () => {
  const app = appOf({ membership, team });
  const create = (members) => app.team.create({ input: { name: "New", members } }, as("di"));
  expect(verdict(await create([]))).toBe("Forbidden");
  expect(verdict(await create([{ userId: "di", role: "OWNER" }]))).toBe("ok");
  expect(await prisma.team.count()).toBe(3);
});
