/**
 * A tenant's answers must be the same whether or not another tenant exists. That rules out every
 * way to read, change or refer to a foreign row, and to learn of one from an error.
 */
import fc from "fast-check";
import { getNamedType, isObjectType, isUnionType } from "graphql";
import { createSchema } from "sluice-graphql";
import { expect, test } from "vitest";
import { exampleApp, serveApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("example");
const { app } = await exampleApp(database);
const { request } = await serveApp(app);

const uuid = (n) => `00000000-0000-4000-8000-00000000000${n}`;
const TENANTS = { acme: [1, 2], evil: [3, 4] };

const one = fc.constantFrom;
const id = one(1, 2, 3, 4, 5).map(uuid);
const word = one("w1", "w2", "w3", "w4", "w5");
const text = fc.oneof(fc.record({ eq: word }), fc.record({ ne: word }));
const some = (fields, requiredKeys = []) => fc.record(fields, { requiredKeys });
const projectFilter = some({ name: text });
const taskFilter = some({
  title: text,
  project: projectFilter,
  not: some({ project: projectFilter }),
});

const TASK = "id externalId title version project { id name tasks { id } }";
const PROJECT = `id name tasks { ${TASK} }`;
const page = (nodes) => `{ totalCount pageInfo { hasNextPage } nodes { ${nodes} } }`;
const answer = (name, data) => `{
  __typename
  ... on ${name}Success { data { ${data} } }
  ... on ActionError { code message }
}`;

/** For each field: its arguments, their values, and what to select. */
const operations = {
  query: {
    project: [{ id: "ID!" }, { id }, `{ ${PROJECT} }`],
    task: [{ id: "ID!" }, { id }, `{ ${TASK} }`],
    taskByExternalId: [{ externalId: "String!" }, { externalId: word }, `{ ${TASK} }`],
    projects: [
      { filter: "ProjectFilter", first: "Int" },
      { filter: projectFilter, first: one(1, 9) },
      page(PROJECT),
    ],
    tasks: [
      { filter: "TaskFilter", sort: "[TaskSort!]", first: "Int" },
      { filter: taskFilter, sort: one(["TITLE_ASC"], ["TITLE_DESC"]), first: one(1, 9) },
      page(TASK),
    ],
  },
  mutation: {
    createProject: [
      { input: "CreateProjectInput!" },
      { input: fc.record({ name: word }) },
      answer("CreateProject", PROJECT),
    ],
    importTask: [
      { input: "ImportTaskInput!" },
      { input: fc.record({ externalId: word, title: word, projectId: id }) },
      answer("ImportTask", TASK),
    ],
    updateTask: [
      { id: "ID!", input: "UpdateTaskInput!" },
      { id, input: some({ version: one(1, 1, 2), title: word, projectId: id }, ["version"]) },
      answer("UpdateTask", TASK),
    ],
  },
};

const members = [
  { id: "ann", org: "acme", role: "member" },
  { id: "eve", org: "evil", role: "member" },
];
const viewer = { id: "vic", org: "acme", role: "viewer" };

const steps = Object.entries(operations).flatMap(([kind, fields]) =>
  Object.entries(fields).map(([field, [types, values, selection]]) => {
    const list = (format) => Object.keys(types).map(format).join(", ");
    const source = `${kind} (${list((name) => `$${name}: ${types[name]}`)}) {
      ${field}(${list((name) => `${name}: $${name}`)}) ${selection}
    }`;
    const step = { kind: one(kind), source: one(source), variables: fc.record(values) };
    return {
      arbitrary: fc.record({ ...step, actor: one(...members, ...members, viewer, null) }),
      weight: kind === "query" ? 1 : 3,
    };
  }),
);

/** Runs the steps in a world that has only these tenants, and gives each its answer. */
async function play(tenants, history) {
  await database.query(`DELETE FROM "Project"`);
  for (const org of tenants) {
    for (const n of TENANTS[org]) {
      await database.query(`INSERT INTO "Project" VALUES ('${uuid(n)}', '${org}', 'w${n}');
        INSERT INTO "Task" VALUES ('${uuid(n)}', '${org}', 'w${n}', 'w${n}', 1, '${uuid(n)}')`);
    }
  }
  const answers = new Map();
  for (const step of history) {
    const { data, errors } = await request(step.source, step.variables, step.actor);
    expect(errors).toBeUndefined();
    answers.set(step, Object.values(data)[0]);
  }
  return answers;
}

/** New ids differ from run to run, so each is replaced by the order of its first appearance. */
function comparable(value) {
  const ids = [];
  const rank = (found) => (ids.includes(found) || ids.push(found), `new ${ids.indexOf(found)}`);
  return JSON.parse(JSON.stringify(value).replace(/\w{8}-\w{4}-7\w{3}-\w{4}-\w{12}/g, rank));
}

const rowsOf = (org) =>
  database.query(
    `SELECT p::text AS row FROM "Project" p WHERE "orgId" = $1
     UNION ALL SELECT t::text FROM "Task" t WHERE "orgId" = $1 ORDER BY 1`,
    [org],
  );

test("the steps cover each query and mutation that can reach private data", () => {
  const reaches = (start) => {
    const types = new Set([getNamedType(start)]);
    for (const type of types) {
      if (isUnionType(type)) type.getTypes().forEach((member) => types.add(member));
      if (!isObjectType(type)) continue;
      for (const field of Object.values(type.getFields())) types.add(getNamedType(field.type));
    }
    return [...types].some(({ name }) => name === "Project" || name === "Task");
  };
  const schema = createSchema(app);
  for (const [kind, fields] of Object.entries(operations)) {
    const all = Object.values(schema.getRootType(kind).getFields());
    const wanted = all.filter(({ type }) => reaches(type)).map(({ name }) => name);
    expect(Object.keys(fields).sort()).toEqual(wanted.sort());
  }
});

test.each([1, 2])("no caller can tell that another tenant exists (seed %i)", async (seed) => {
  const history = fc.sample(fc.oneof(...steps), { seed, numRuns: 160, unbiased: true });
  const together = await play(["acme", "evil"], history);
  const left = { acme: await rowsOf("acme"), evil: await rowsOf("evil") };

  // The writes of the viewer and of nobody are refused, and are left out below.
  const refused = history.filter(
    ({ kind, actor }) => kind === "mutation" && actor?.role !== "member",
  );
  expect(new Set(refused.map((step) => together.get(step).__typename))).toEqual(
    new Set(["Forbidden"]),
  );

  for (const org of ["acme", "evil", undefined]) {
    const own = history.filter((step) => step.actor?.org === org && !refused.includes(step));
    const alone = await play(org ? [org] : [], own);
    const answersIn = (world) => comparable(own.map((step) => world.get(step)));
    expect(answersIn(together)).toEqual(answersIn(alone));
    if (org) expect(comparable(left[org])).toEqual(comparable(await rowsOf(org)));
  }

  const met = [...together.values()].map((result) => result?.__typename);
  expect(met).toEqual(
    expect.arrayContaining([
      "ImportTaskSuccess",
      "UpdateTaskSuccess",
      "NotFound",
      "InvalidReference",
    ]),
  );
});
