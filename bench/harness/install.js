import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { fromRoot } from "./paths.js";

// Standard output is kept for the report.
const stdio = ["ignore", process.stderr, process.stderr];

/** Installs the benchmark's own packages and generates the handwritten contender's client. */
export function install() {
  whenChanged(read("bench/package-lock.json"), "bench/node_modules/.installed", () => {
    // PostGraphile asks for a newer Node than may be running npm; it runs on the one installed here.
    execFileSync("npm", ["ci", "--loglevel=error"], { cwd: fromRoot("bench"), stdio });
  });

  const schema = clientSchema();
  whenChanged(schema + read("package-lock.json"), "bench/generated/.generated", () => {
    const path = fromRoot("bench/generated/schema.prisma");
    mkdirSync(fromRoot("bench/generated"), { recursive: true });
    writeFileSync(path, schema);
    execFileSync("npm", ["exec", "--no", "--", "prisma", "generate", "--schema", path], {
      cwd: fromRoot(),
      stdio,
    });
  });
}

/** The example's models under a generator that emits JavaScript, which needs no loader. */
function clientSchema() {
  const models = read("prisma/schema.prisma").replace(/^generator \w+ \{.*?^\}/gms, "");
  return `generator client {\n  provider = "prisma-client-js"\n  output = "prisma"\n}\n${models}`;
}

function whenChanged(input, stamp, build) {
  if (existsSync(fromRoot(stamp)) && read(stamp) === input) return;
  build();
  writeFileSync(fromRoot(stamp), input);
}

const read = (path) => readFileSync(fromRoot(path), "utf8");
