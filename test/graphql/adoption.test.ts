import SchemaBuilder from "@pothos/core";
import ErrorsPlugin from "@pothos/plugin-errors";
import PrismaPlugin from "@pothos/plugin-prisma";
import { beforeAll, expect, test } from "vitest";
import { addResources, anyone, NotFound } from "sluice-graphql";
import { dataModel } from "../fixtures/club/generated/sluice/index.js";
import { clientOf, club, openClub } from "../reads/support.js";

// This client is an extended one.
const { db, prisma } = await openClub();

const event = club.resource("Event", {
  expose: ["id", "name", "status", "archivedAt", "team"],
  policy: { read: anyone, write: (actor) => actor.admin === true },
  archive: { field: "archivedAt" },
  list: true,
  actions: (a) => ({
    rename: a.update().accept("name"),
    edit: a.update().accept("status", "archivedAt"),
  }),
});
const team = club.resource("Team", { expose: ["id", "name"], policy: anyone });
const app = club.createApp({ prisma, resources: { event, team } });

interface Context {
  user?: { id: string; admin: boolean };
}
const actor = ({ user }: Context) => user;
const admin = { user: { id: "root", admin: true } };

/** Each test turns on the plugins that it wants, so the options of the others are left out. */
function builderWith<Types extends object = object>(options: object = {}) {
  return new SchemaBuilder<Types & { Context: Context }>(options as never);
}

beforeAll(() =>
  db.query(`
    INSERT INTO "Team" (id, name) VALUES ('t', 'Reds');
    INSERT INTO "Event" (id, name, capacity, "teamId") VALUES ('e', 'Final', 5, 't')`),
);

const rename = (selection: string) => `mutation {
  renameEvent(id: "e", input: { name: "Cup" }) {
    ... on RenameEventSuccess { data { ${selection} } }
    ... on ActionError { code }
  }
}`;

test("one mutation joins hand-written fields, with the actor from their context", async () => {
  const builder = builderWith({
    defaultFieldNullability: false,
    defaultInputFieldRequiredness: true,
  });
  builder.queryType({
    name: "Root",
    fields: (t) => ({ hello: t.string({ resolve: () => "world" }) }),
  });
  builder.mutationType({ fields: (t) => ({ wave: t.boolean({ resolve: () => true }) }) });
  addResources(builder, app, { mutations: ["renameEvent"], actor });
  const schema = builder.toSchema();
  const { data } = clientOf(schema);

  expect(Object.keys(schema.getQueryType()?.getFields() ?? {})).toEqual(["hello"]);
  expect(Object.keys(schema.getMutationType()?.getFields() ?? {})).toEqual(["renameEvent", "wave"]);
  expect((await data(rename("name"))).renameEvent).toEqual({ code: "FORBIDDEN" });
  expect((await data(rename("archivedAt team { name }"), admin)).renameEvent).toEqual({
    data: { archivedAt: null, team: { name: "Reds" } },
  });
});

test("the builder's object types, enums and scalars are reused, under any name", async () => {
  const builder = builderWith<{ Scalars: { Millis: { Input: Date; Output: Date } } }>();
  builder.scalarType("Millis", {
    serialize: (date) => date.getTime(),
    parseValue: (value) => new Date(Number(value)),
  });
  builder.enumType("EventStatus", { values: ["DRAFT", "OPEN", "CLOSED"] });
  const Club = builder.objectRef<{ name: string }>("Club").implement({
    fields: (t) => ({ shout: t.string({ resolve: ({ name }) => name.toUpperCase() }) }),
  });
  builder.queryType({ name: "Root" });
  addResources(builder, app, {
    resources: [event],
    types: { Team: Club, DateTime: "Millis" },
    actor,
  });
  const schema = builder.toSchema();
  const { data } = clientOf(schema);

  await data(
    `mutation { editEvent(id: "e", input: { status: OPEN, archivedAt: 1000 }) { __typename } }`,
    admin,
  );
  expect(
    (await data("{ events { nodes { status archivedAt team { shout } } } }")).events.nodes,
  ).toEqual([{ status: "OPEN", archivedAt: 1000, team: { shout: "REDS" } }]);
  expect([schema.getType("Team"), schema.getType("DateTime")]).toEqual([undefined, undefined]);
  expect(Object.keys(schema.getQueryType()?.getFields() ?? {})).toEqual(["event", "events"]);
});

/** What the plugin's own generator would write, for the little that this test uses. */
const dmmf = {
  datamodel: {
    models: Object.fromEntries(
      dataModel.models.map(({ name, fields, relations }) => {
        const members = [
          ...fields.map((it) => ({ name: it.name, kind: "scalar", isId: it.name === "id" })),
          ...relations.map((it) => ({
            name: it.name,
            kind: "object",
            type: it.target,
            isList: it.many,
          })),
        ];
        return [name, { fields: members, primaryKey: null, uniqueIndexes: [] }];
      }),
    ),
  },
};

test("an object of the Prisma plugin loads its own relations from a payload", async () => {
  const builder = builderWith({
    plugins: [ErrorsPlugin, PrismaPlugin],
    prisma: { client: prisma, dmmf },
  });
  const prismaObject = (
    name: string,
    fields: (t: Record<string, (name: string) => unknown>) => object,
  ) => Reflect.apply(Reflect.get(builder, "prismaObject"), builder, [name, { fields }]);
  prismaObject("Team", (t) => ({ title: t.exposeString?.("name") }));
  prismaObject("Event", (t) => ({
    capacity: t.exposeInt?.("capacity"),
    host: t.relation?.("team"),
  }));
  addResources(builder, app, { actor });
  const { data } = clientOf(builder.toSchema());

  const expected = { capacity: 5, host: { title: "Reds" } };
  expect((await data(rename("capacity host { title }"), admin)).renameEvent.data).toEqual(expected);
  expect((await data("{ events { nodes { capacity host { title } } } }")).events.nodes).toEqual([
    expected,
  ]);
});

test("hand-written fields can answer with Sluice's types and errors", async () => {
  const builder = builderWith<{ Objects: { Event: object } }>({ plugins: [ErrorsPlugin] });
  builder.queryType({
    fields: (t) => ({
      find: t.field({
        type: "Event",
        args: { id: t.arg.string({ required: true }) },
        errors: { types: [NotFound] },
        async resolve(_, { id }) {
          const found = await app.event.$get({ id });
          if (!found) throw new NotFound();
          return found;
        },
      }),
    }),
  });
  addResources(builder, app, { mutations: ["renameEvent"], actor });
  const find = (id: string) => `${id}: find(id: "${id}") {
    ... on QueryFindSuccess { data { team { name } } } ... on NotFound { code }
  }`;
  expect(await clientOf(builder.toSchema()).data(`{ ${find("e")} ${find("none")} }`)).toEqual({
    e: { data: { team: { name: "Reds" } } },
    none: { code: "NOT_FOUND" },
  });
});

test("a clash with the builder's own type names the fix, which works", () => {
  const build = (types = {}) => {
    const builder = builderWith();
    builder
      .objectRef("NotFound")
      .implement({ fields: (t) => ({ why: t.string({ resolve: () => "" }) }) });
    addResources(builder, app, { actor, types });
    return builder.toSchema();
  };
  expect(build).toThrow('pass types: { NotFound: "AnotherName" } to addResources');
  expect(build({ NotFound: "NoSuchRecord" }).getType("NoSuchRecord")).toBeDefined();
});

test("a clash with a hand-written field, and mistaken options, are explained", () => {
  const builder = builderWith();
  builder.queryType({ fields: (t) => ({ event: t.string({ resolve: () => "" }) }) });
  addResources(builder, app, { actor });
  expect(() => addResources(builder, app, { actor })).toThrow("called twice on one builder");
  expect(() => builder.toSchema()).toThrow("Query.event would be both a field of your builder and");

  expect(() => addResources(builderWith(), app, { mutations: ["renameEvnt"], actor })).toThrow(
    'The app has no mutation "renameEvnt". Its mutations: renameEvent, editEvent.',
  );
  const tag = club.resource("Tag", { expose: ["id"], policy: anyone });
  expect(() => addResources(builderWith(), app, { resources: [tag], actor })).toThrow(
    "Tag is not in the app",
  );
});
