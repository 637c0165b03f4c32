import { expect, test } from "vitest";
import { exampleApp, serveApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";

const { app, prisma, log } = await exampleApp(await createDatabase("example"));
const { request, ask } = await serveApp(app, { worker: false });
const ann = { id: "ann", org: "north", role: "member" };
const operations = [
  "{ projects { totalCount } }",
  'mutation { createProject(input: { name: "Plans" }) { __typename } }',
];

test.each([
  ["role is required", { ...ann, role: undefined }],
  ["role must be one of member, viewer", { ...ann, role: "secret" }],
  ["org must be a string", { ...ann, org: 7 }],
  ["not an object", "secret"],
])("an actor that does not fit is refused and logged: %s", async (problem, actor) => {
  for (const operation of operations) {
    log.length = 0;
    expect(await request(operation, {}, actor)).toMatchObject({
      data: null,
      errors: [{ message: "Unexpected error." }],
    });
    expect(log).toMatchObject([{ error: { message: expect.stringContaining(problem) } }]);
    expect(JSON.stringify(log)).not.toContain("secret");
  }
  expect(await prisma.project.count()).toBe(0);
});

test("an actor may have more fields than are declared, and there may be none", async () => {
  for (const actor of [{ ...ann, name: "Ann" }, null]) {
    expect(await ask(operations[0], {}, actor)).toEqual({ totalCount: 0 });
  }
});
