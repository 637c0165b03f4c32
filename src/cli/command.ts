import { parseArgs } from "node:util";
import { UsageError } from "./failure.js";
import { columns } from "./text.js";

export interface Option {
  description: string;
  /** What help calls the option's value. An option without one is a switch. */
  value?: string;
  short?: string;
}

export interface Invocation {
  operands: string[];
  value(option: string): string | undefined;
  has(option: string): boolean;
}

export interface Command {
  name: string;
  summary: string;
  /** Further paragraphs of help. */
  details?: string;
  /** Names of the required operands. */
  operands?: string[];
  /** Whether the rest of the line is another program's, and so all operands. */
  forwards?: boolean;
  options: Record<string, Option>;
  /** Resolves to the exit code. Imports its work lazily, so that help is instant. */
  run(invocation: Invocation): Promise<number>;
}

const help: Option = { description: "Show this help", short: "h" };

/** Checks a command's arguments against what it declares. */
export function parseInvocation(command: Command, args: string[]): Invocation {
  const declared = new Map(Object.entries({ ...command.options, help }));
  const misuse = (problem: string) =>
    new UsageError(`${problem}. See \`sluice ${command.name} --help\`.`);

  if (command.forwards && args[0] !== undefined && !["-h", "--help"].includes(args[0])) {
    return { operands: args, value: () => undefined, has: () => false };
  }

  // Not strict, as the messages of strict parsing run to several sentences.
  const { values, positionals, tokens } = parseArgs({
    args,
    strict: false,
    tokens: true,
    options: Object.fromEntries(
      [...declared].map(([name, { value, short }]) => [
        name,
        { type: value ? "string" : "boolean", ...(short && { short }) } as const,
      ]),
    ),
  });
  for (const token of tokens.filter((token) => token.kind === "option")) {
    const option = declared.get(token.name);
    if (!option) throw misuse(`Unknown option ${token.rawName}`);
    const lacksValue = !token.value || (!token.inlineValue && token.value.startsWith("-"));
    if (option.value && lacksValue) throw misuse(`${token.rawName} needs a ${option.value}`);
    if (!option.value && token.inlineValue) throw misuse(`${token.rawName} takes no value`);
  }

  const { operands = [] } = command;
  const [missing, extra] = [operands[positionals.length], positionals[operands.length]];
  if (!values.help && missing !== undefined) throw misuse(`Missing <${missing}>`);
  if (!values.help && extra !== undefined) throw misuse(`Unexpected argument "${extra}"`);

  return {
    operands: positionals,
    value: (option) => (typeof values[option] === "string" ? values[option] : undefined),
    has: (option) => option in values,
  };
}

export function synopsisOf({ name, operands = [] }: Command): string {
  return [name, ...operands.map((operand) => `<${operand}>`)].join(" ");
}

export function helpFor(command: Command): string {
  const options = Object.entries<Option>({ ...command.options, help }).map(
    ([name, { short, value, description }]) =>
      [
        `${short ? `-${short},` : "   "} --${name}${value ? ` <${value}>` : ""}`,
        description,
      ] as const,
  );
  return [
    `Usage: sluice ${synopsisOf(command)} [options]`,
    `${command.summary}.`,
    ...(command.details ? [command.details] : []),
    `Options:\n${columns(options)}`,
  ].join("\n\n");
}
