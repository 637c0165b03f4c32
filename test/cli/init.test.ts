import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { outlinesOf, readSchema } from "../../src/cli/init/prisma-schema.js";
import { dataModel } from "../fixtures/awkward/generated/sluice/index.js";
import { createDatabase } from "../support/database.js";
import { createFolder } from "../support/folder.js";
import { post, root, shell, sluice } from "../support/processes.js";
import { createProject } from "./support/project.js";

const database = await createDatabase("awkward");
const awkward = `${root}test/fixtures/awkward/schema.prisma`;

const BLOG = `generator client {
  provider = "prisma-client-js"
}
datasource db {
  provider = "postgresql"
}
model User {
  id Int @id
}
model Case {
  id Int @id
}
`;

const filesIn = (folder) => readdirSync(folder, { recursive: true }).sort();

test("an existing CommonJS project gets closed resources that compile and run", async () => {
  const schema = readFileSync(awkward, "utf8").replace(/generator sluice \{[^}]*\}/, "");
  const { folder, read } = createProject({
    "package.json": '{\n\t"scripts": { "start": "node src/app.js" }\n}\n',
    "prisma.config.ts": 'export default { schema: "db/models.prisma" };',
    "db/models.prisma": schema,
    "src/app.ts": "// Mine",
  });
  const models = outlinesOf(readSchema(awkward)).map(({ name }) => name);
  const init = await sluice(`init --models ${models.join()}`, folder).ended;
  expect(init).toMatchObject({ status: 0, stderr: "" });
  expect(read("db/models.prisma").startsWith(schema)).toBe(true);
  expect(read("src/app.ts")).toBe("// Mine");
  expect(read("package.json")).toMatch(/^{\n\t"scripts": {\n\t\t"start": "node src\/app.js"\n\t},/);
  expect(JSON.parse(read("package.json")).type).toBeUndefined();

  const settings = { DATABASE_URL: database.directUrl };
  expect((await sluice("prisma generate", folder, settings).ended).status).toBe(0);
  const tsc = "node node_modules/typescript/bin/tsc --noEmit --strict --skipLibCheck";
  await shell(`${tsc} --module nodenext --types node sluice.config.ts`, folder);

  const url = await sluice("start", folder, settings).serving();
  const { data } = await post(url, `{ __type(name: "Mutation") { fields { name } } }`);
  expect(data.__type.fields).toEqual(
    expect.arrayContaining(models.map((model) => ({ name: `destroy${model}` }))),
  );
  const answer = await post(url, 'mutation { destroyShelf(id: "1") { __typename } }');
  expect(Object.values(answer.data)).toEqual([{ __typename: "Forbidden" }]);
}, 180_000);

test("reads the same fields from a schema's text as Prisma does", () => {
  expect(outlinesOf(readSchema(awkward)).map(({ name, fields }) => [name, fields])).toEqual(
    dataModel.models.map(({ name, fields }) => [name, fields.map((field) => field.name)]),
  );
});

test("keeps every file that is there, also when it is run again", async () => {
  const folder = createFolder({
    "package.json": '{ "type": "commonjs", "scripts": { "start": "mine" } }',
    "tsconfig.json": "{}",
    ".gitignore": "/node_modules\r\n.env",
  });
  const read = (path) => readFileSync(`${folder}/${path}`, "utf8");
  expect((await sluice("init", folder).ended).stdout).toMatch(/kept +tsconfig.json/);
  expect(read("tsconfig.json")).toBe("{}");
  expect(read(".gitignore")).toBe("/node_modules\r\n.env\r\ngenerated/\r\n.sluice/\r\n");
  expect(JSON.parse(read("package.json"))).toMatchObject({
    type: "module",
    scripts: { start: "mine", dev: "sluice dev" },
  });

  expect((await sluice("init", folder).ended).stdout).toContain("set up here already");
  const again = await sluice("init --models Note", folder).ended;
  expect(again.stdout).toMatch(/kept +src\/note.ts/);
  expect(again.stdout).not.toMatch(/created|amended/);
});

test("a model that is named as a keyword gets a constant that is not", async () => {
  const folder = createFolder({ "prisma/schema.prisma": BLOG });
  await sluice("init --models Case", folder).ended;
  const app = readFileSync(`${folder}/src/app.ts`, "utf8");
  expect(app).toContain('import { caseResource } from "./case-resource.js";');
  expect(app).toContain('import { PrismaClient } from "@prisma/client";');
});

test.each([
  ["init", {}, 2, "with --models. The schema has User, Case."],
  ["init --models User,Csae", {}, 2, 'There is no model "Csae". Did you mean Case?'],
  ["init --models User", { "package.json": "{" }, 1, "Cannot read package.json"],
  ["init", { "prisma/schema.prisma": BLOG.replace("postgresql", "mysql") }, 1, "has mysql"],
])("`%s` without a terminal, and with %j, changes nothing", async (line, files, status, text) => {
  const folder = createFolder({ "prisma/schema.prisma": BLOG, ...files });
  const before = filesIn(folder);
  const result = await sluice(line, folder).ended;
  expect(result).toEqual({ status, stdout: "", stderr: expect.stringContaining(text) });
  expect(filesIn(folder)).toEqual(before);
});
