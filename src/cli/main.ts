import { helpFor, parseInvocation, synopsisOf } from "./command.js";
import { commands } from "./commands/index.js";
import { UsageError } from "./failure.js";
import { ownManifest } from "./manifest.js";
import { columns, suggestion } from "./text.js";

/** Runs a command line and resolves to its exit code. */
export async function main([name, ...args]: string[]): Promise<number> {
  if (name === undefined) throw new UsageError(overview());
  if (name === "help" && args[0]) return main([args[0], "--help"]);
  if (["help", "--help", "-h"].includes(name)) return print(overview());
  if (["--version", "-v"].includes(name)) return print(ownManifest().version);
  if (name.startsWith("-")) throw new UsageError(`Unknown option ${name}. See \`sluice --help\`.`);

  const command = commands.find((candidate) => candidate.name === name);
  if (!command) {
    const names = commands.map((candidate) => candidate.name);
    throw new UsageError(
      `Unknown command "${name}".${suggestion(name, names) || " See `sluice --help`."}`,
    );
  }
  const invocation = parseInvocation(command, args);
  return invocation.has("help") ? print(helpFor(command)) : command.run(invocation);
}

function print(text: string): number {
  console.log(text);
  return 0;
}

function overview(): string {
  return `Usage: sluice <command> [options]

Commands:
${columns(commands.map((command) => [synopsisOf(command), command.summary]))}

Options:
${columns([
  ["-h, --help", "Show this help, or a command's"],
  ["-v, --version", "Show the version"],
])}

Settings, from the environment or else from .env:
${columns([
  ["DATABASE_URL", "The PostgreSQL to use (default: an embedded one)"],
  ["HOST", "The address to serve on (default: 127.0.0.1)"],
  ["PORT", "The port to serve on, or 0 for any (default: 4000)"],
  ["SLUICE_DATA_DIR", "Where the embedded database lives (default: .sluice)"],
])}

Exit codes: 0 success, 1 a failure or a finding, 2 a mistake in the command line.`;
}
