// Makes a fresh clone ready to run: installs, builds and generates, each only when needed.
// It runs before anything is installed, so it uses nothing but Node.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { lockCheckout } from "./lock.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const at = (path) => resolve(root, path);
const buildOnly = process.argv.includes("--build-only");

const PRISMA = "node node_modules/prisma/build/index.js";
const CODEGEN = "node node_modules/@graphql-codegen/cli/esm/bin.js";

class StepFailed extends Error {}

// `npm ci` runs this script again, as `prepare`, while the outer run holds the lock.
if (process.env.SLUICE_SETTING_UP !== root) {
  const unlock = await lockCheckout(root, () => console.error("Waiting for another set-up..."));
  try {
    setUp();
  } catch (error) {
    console.error(error instanceof StepFailed ? error.message : error);
    process.exit(1);
  } finally {
    unlock();
  }
}

function setUp() {
  if (buildOnly) {
    // An install without dev dependencies has no compiler, and is no reason to fail.
    if (fs.existsSync(at("node_modules/typescript"))) build();
    return;
  }
  if (!isInstalled()) run("Installing dependencies", "npm ci --include=dev --no-audit --no-fund");
  build();
  schemas().forEach(generate);
  generateTypedClient();
}

/** Compares the lockfile with npm's own record, so an `npm install` by hand counts too. */
function isInstalled() {
  const record = "node_modules/.package-lock.json";
  if (!fs.existsSync(at(record))) return false;
  const packagesOf = (path) => JSON.parse(fs.readFileSync(at(path), "utf8")).packages;
  const installed = packagesOf(record);
  return Object.entries(packagesOf("package-lock.json")).every(
    ([path, { version, optional }]) =>
      path === "" || optional || (installed[path]?.version === version && fs.existsSync(at(path))),
  );
}

function build() {
  const inputs = [
    "src",
    "scripts/bundle-graphiql.js",
    "package.json",
    "package-lock.json",
    "tsconfig.json",
    "tsconfig.build.json",
  ];
  whenStale("build", { inputs, outputs: ["dist"] }, () => {
    // The compiler leaves the output of deleted sources behind, and it would be published.
    fs.rmSync(at("dist"), { recursive: true, force: true });
    run("Building", "npm run --silent build");
  });
}

function schemas() {
  const fixtures = fs.existsSync(at("test/fixtures")) ? fs.readdirSync(at("test/fixtures")) : [];
  return ["prisma", ...fixtures.map((name) => `test/fixtures/${name}`)]
    .map((folder) => `${folder}/schema.prisma`)
    .filter((schema) => fs.existsSync(at(schema)));
}

function generate(schema) {
  const outputs = [...fs.readFileSync(at(schema), "utf8").matchAll(/^\s*output\s*=\s*"(.+?)"/gm)];
  const files = {
    inputs: [schema, "dist/model", "package-lock.json"],
    outputs: outputs.map(([, output]) => join(dirname(schema), output)),
  };
  whenStale(schema.replaceAll("/", "-"), files, () =>
    run(`Generating from ${schema}`, `${PRISMA} generate --no-hints --schema "${schema}"`),
  );
}

function generateTypedClient() {
  const files = {
    inputs: ["codegen.ts", "example/schema.graphql", "example/client.ts", "package-lock.json"],
    outputs: ["example/generated/client"],
  };
  whenStale("codegen", files, () => run("Generating the typed client", `${CODEGEN} --errors-only`));
}

/** Runs a step unless its inputs and its outputs are what they were when it last succeeded. */
function whenStale(name, { inputs, outputs }, step) {
  const stamp = at(`node_modules/.cache/sluice/${name}`);
  // Taken first, so that a file edited during the step is not recorded as done.
  const inputHash = hashOf(inputs);
  const current = () => `${inputHash} ${hashOf(outputs)}`;
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, "utf8") === current()) return;

  fs.rmSync(stamp, { force: true });
  step();
  fs.mkdirSync(dirname(stamp), { recursive: true });
  fs.writeFileSync(stamp, current());
}

function hashOf(paths) {
  const hash = createHash("sha256");
  for (const file of paths.flatMap(filesIn)) {
    hash.update(`${file}\0`).update(fs.readFileSync(at(file)));
  }
  return hash.digest("hex");
}

function filesIn(path) {
  const stats = fs.statSync(at(path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [path] : [];
  const names = fs.readdirSync(at(path)).sort();
  return names.flatMap((name) => filesIn(`${path}/${name}`));
}

function run(title, command) {
  console.error(`${title}...`);
  const { status } = spawnSync(command, {
    cwd: root,
    shell: true,
    // Standard output belongs to the command that follows set-up, such as `sluice schema`.
    stdio: ["ignore", process.stderr, process.stderr],
    env: { ...process.env, CHECKPOINT_DISABLE: "1", SLUICE_SETTING_UP: root },
  });
  if (status !== 0) throw new StepFailed(`Set-up stopped, as \`${command}\` failed.`);
}
