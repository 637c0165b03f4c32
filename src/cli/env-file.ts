import { readFileSync } from "node:fs";
import { codeOf, Failure, reasonOf } from "./failure.js";

const BLANK_OR_COMMENT = /^[^\S\n]*(?:#.*)?(?:\n|$)/;
const NAME = /^[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=/;
const QUOTED_VALUE = /^[^\S\n]*(["'`])((?:\\\1|(?!\1).)*)\1[^\S\n]*(?:#[^\n]*)?(?:\n|$)/s;
const BARE_VALUE = /^(?![^\S\n]*["'`])(.*?)(?:[^\S\n]#.*)?(?:\n|$)/;

/** The variables in a .env file, or none if there is no such file. */
export function readEnvFile(path: string): Record<string, string> {
  try {
    return parseEnvFile(readFileSync(path));
  } catch (error) {
    // A folder of this name is usually a Python virtual environment.
    if (codeOf(error) === "ENOENT" || codeOf(error) === "EISDIR") return {};
    throw new Failure(`Cannot read ${path}: ${reasonOf(error)}`);
  }
}

/** Unlike Node's parser, this refuses what it cannot read: a lost DATABASE_URL is another database. */
export function parseEnvFile(bytes: Uint8Array): Record<string, string> {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
  const variables: Record<string, string> = {};
  let rest = text;
  const take = (pattern: RegExp) => {
    const match = pattern.exec(rest);
    rest = rest.slice(match?.[0].length);
    return match;
  };

  while (rest) {
    if (take(BLANK_OR_COMMENT)) continue;
    const line = text.slice(0, -rest.length).split("\n").length;
    // Messages name the line and never quote it, as it may hold a password.
    const name = take(NAME)?.[1];
    if (!name) throw new Failure(`line ${line} is not of the form NAME=value.`);
    const quoted = take(QUOTED_VALUE);
    const value = quoted ? unquote(quoted) : take(BARE_VALUE)?.[1]?.trim();
    if (value === undefined) throw new Failure(`the quotes on line ${line} do not match.`);
    if (value.includes("\uFFFD")) {
      throw new Failure(`line ${line} is not valid UTF-8; save the file as UTF-8.`);
    }
    variables[name] = value;
  }
  return variables;
}

function unquote([, quote, value = ""]: RegExpExecArray): string {
  return quote === '"' ? value.replaceAll("\\n", "\n").replaceAll('\\"', '"') : value;
}

/** PowerShell writes UTF-16. Without a byte-order mark, the zero half of an ASCII letter tells. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}
