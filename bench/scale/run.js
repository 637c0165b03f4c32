// How long a large app takes to type-check and to start: npm run bench:scale -- [--models 150]
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, rm, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";
import { startEmbeddedPostgres } from "../../dist/cli/embedded/index.js";
import { projectFiles } from "./project.js";

const { values } = parseArgs({
  options: { models: { type: "string", default: "150" }, runs: { type: "string", default: "3" } },
});
const [models, runs] = [values.models, values.runs].map(Number);
if (![models, runs].every((count) => Number.isInteger(count) && count > 0)) {
  throw new RangeError("--models and --runs must be positive integers.");
}

const root = fileURLToPath(new URL("../..", import.meta.url));
// Inside the checkout, where the app finds its other dependencies.
const folder = join(root, ".sluice", `scale-${process.pid}`);
const [SLUICE, TSC] = [
  join(root, "dist/cli/bin.js"),
  join(root, "node_modules/typescript/bin/tsc"),
];

const interrupt = new AbortController();
for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => interrupt.abort());
const options = { cwd: folder, env: { ...process.env, PORT: "0" }, signal: interrupt.signal };
const node = (...args) => promisify(execFile)(process.execPath, args, options);

async function createProject() {
  await writeFile(join(folder, "package.json"), "{}");
  await symlink(root, join(folder, "node_modules/sluice-graphql"), "junction");
  await node(SLUICE, "init");
  for (const path of ["src/note.ts", "prisma/migrations/0_init"]) {
    await rm(join(folder, path), { recursive: true });
  }
  for (const [path, text] of Object.entries(projectFiles(models))) {
    await writeFile(join(folder, path), text);
  }
  await node(SLUICE, "prisma", "migrate", "dev", "--name", "init");
  await node(SLUICE, "prisma", "generate");
}

async function secondsOf(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** From launching `sluice start`, on a database that is up and migrated, to its first answer. */
async function timeStart() {
  const stdio = ["ignore", "pipe", "inherit"];
  const server = spawn(process.execPath, [SLUICE, "start"], { ...options, stdio });
  const exited = once(server, "exit").catch(() => undefined);
  try {
    return await secondsOf(async () => {
      for await (const line of createInterface(server.stdout)) {
        if (line.startsWith("Serving ")) return ask(line.slice("Serving ".length));
      }
      throw new Error("The server did not start.");
    });
  } finally {
    server.kill();
    await exited;
  }
}

async function ask(url) {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ query: "{ item0s { nodes { id } } }" }),
  });
  const { errors } = await response.json();
  if (errors) throw new Error(errors[0].message);
}

async function report(title, target, measure) {
  const times = [];
  while (times.length < runs) times.push(await measure());
  const sorted = times.sort((a, b) => a - b).map((time) => time.toFixed(2));
  const median = sorted[Math.floor(runs / 2)];
  console.log(`${title}: ${median} s (target ${target} s; runs ${sorted.join(", ")})`);
}

await mkdir(join(folder, "node_modules"), { recursive: true });
let database;
try {
  database = await startEmbeddedPostgres({ directory: join(folder, ".sluice") });
  options.env.DATABASE_URL = database.url;
  await createProject();
  console.log(`${models} models, ${models * 5} actions, Node ${process.versions.node}`);
  await report("Type-check", 60, () => secondsOf(() => node(TSC)));
  await report("Start", 3, timeStart);
} finally {
  await database?.stop();
  await rm(folder, { recursive: true });
}
