import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { delimiter, resolve } from "node:path";
import { Failure } from "../failure.js";

/** Runs the project's Prisma CLI, and shows its output only if it fails. */
export async function runPrisma(args: string[], environment: NodeJS.ProcessEnv): Promise<void> {
  const child = spawn(process.execPath, [findPrisma(), ...args], {
    env: prismaEnvironment(environment),
    // With no terminal to ask on, Prisma refuses whatever would lose data.
    stdio: ["ignore", "pipe", "pipe"],
    // Out of reach of Ctrl-C: an interrupted migration has to be repaired by hand.
    detached: process.platform !== "win32",
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text: string) => (output += text));
  }
  await once(child, "close");
  if (child.exitCode !== 0) {
    throw new Failure(`\`prisma ${args.join(" ")}\` failed:\n${output.trim()}`);
  }
}

/** Hands the terminal to the project's Prisma CLI, and resolves to its exit code. */
export async function handOverToPrisma(
  args: string[],
  environment: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<number> {
  const child = spawn(process.execPath, [findPrisma(), ...args], {
    env: prismaEnvironment(environment),
    stdio: "inherit",
  });
  signal.addEventListener("abort", () => child.kill());
  await once(child, "exit");
  return child.exitCode ?? 1;
}

/** Prisma looks for generators on the PATH, where only npm and npx would have put the project's. */
function prismaEnvironment(environment: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const name = Object.keys(environment).find((key) => key.toUpperCase() === "PATH") ?? "PATH";
  const path = [resolve("node_modules", ".bin"), environment[name]].filter(Boolean).join(delimiter);
  return { CHECKPOINT_DISABLE: "1", PRISMA_HIDE_UPDATE_MESSAGE: "1", ...environment, [name]: path };
}

function findPrisma(): string {
  try {
    return createRequire(resolve("package.json")).resolve("prisma/build/index.js");
  } catch {
    throw new Failure("Prisma is not installed here: run `npm install prisma`.");
  }
}
