import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { parseInvocation } from "../../src/cli/command.js";
import { commands } from "../../src/cli/commands/index.js";
import { UsageError } from "../../src/cli/failure.js";
import { createFolder } from "../support/folder.js";

const tsx = pathToFileURL(createRequire(import.meta.url).resolve("tsx"));
const bin = fileURLToPath(new URL("../../src/cli/bin.ts", import.meta.url));

function sluice(args, files = {}) {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [`--import=${tsx}`, bin, ...args],
    {
      cwd: createFolder(files),
      env: { PATH: process.env.PATH },
      encoding: "utf8",
    },
  );
  return { status, stdout, stderr };
}

describe("the sluice command", () => {
  test("prints its version", () => {
    expect(sluice(["--version"])).toEqual({
      status: 0,
      stdout: `${manifest.version}\n`,
      stderr: "",
    });
  });

  test("lists every command under --help, and fails with that list when given none", () => {
    const help = sluice(["--help"]);
    expect(help).toMatchObject({ status: 0, stderr: "" });
    for (const { summary } of commands) expect(help.stdout).toContain(summary);
    expect(sluice([])).toEqual({ status: 2, stdout: "", stderr: help.stdout });
  });

  test("explains a command without needing its operands", () => {
    const help = sluice(["explain", "-h"]);
    expect(help.status).toBe(0);
    expect(help.stdout).toMatch(
      /^Usage: sluice explain <mutation> \[options\]\n[^]*-c, --config <file>/,
    );
    expect(sluice(["help", "explain"])).toEqual(help);
  });

  test.each([
    ["strat", 'Unknown command "strat". Did you mean start?'],
    ["--verbose", "Unknown option --verbose. See `sluice --help`."],
    ["start --port=1", "Unknown option --port. See `sluice start --help`."],
  ])("exits with 2 and one line for `%s`", (line, message) => {
    expect(sluice(line.split(" "))).toEqual({ status: 2, stdout: "", stderr: `${message}\n` });
  });

  test.each([
    [{}, /^There is no sluice.config.ts in .*\n$/],
    [{ "sluice.config.mts": "", ".env": "PORT" }, /^Cannot read .env: line 1 .*\n$/],
  ])("exits with 1 and one line in a project of %j", (files, message) => {
    expect(sluice(["dev"], files)).toEqual({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
  });
});

describe("arguments", () => {
  const parse = (line) => {
    const [name, ...args] = line.split(" ");
    return parseInvocation(
      commands.find((command) => command.name === name),
      args,
    );
  };

  test.each(["a -c x.ts", "-cx.ts a", "--config x.ts a", "--config=x.ts -- a"])(
    "may be written `%s`",
    (line) => {
      const invocation = parse(`explain ${line}`);
      expect([invocation.operands, invocation.value("config")]).toEqual([["a"], "x.ts"]);
    },
  );

  test("a switch is off unless given", () => {
    expect(parse("start").has("no-migrate")).toBe(false);
    expect(parse("start --no-migrate").has("no-migrate")).toBe(true);
  });

  test.each([
    ["start --config", "--config needs a file"],
    ["start -c --no-migrate", "-c needs a file"],
    ["start --no-migrate=false", "--no-migrate takes no value"],
    ["start --constructor", "Unknown option --constructor"],
    ["start now", 'Unexpected argument "now"'],
    ["explain", "Missing <mutation>"],
  ])("`%s` is a mistake", (line, message) => {
    expect(() => parse(line)).toThrow(UsageError);
    expect(() => parse(line)).toThrow(message);
  });
});
