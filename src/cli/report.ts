import { inspect } from "node:util";
import { Failure } from "./failure.js";

/** Prints an expected failure as its message, and anything else in full. */
export function report(error: unknown): void {
  console.error(hidePasswords(isForTheUser(error) ? error.message : inspect(error)));
}

/** By name, so that reporting an error never has to load the library. */
function isForTheUser(error: unknown): error is Error {
  return error instanceof Failure || (error instanceof Error && error.name === "DefinitionError");
}

/** Masks the password of every connection URL in a text. */
export function hidePasswords(text: string): string {
  return text
    .replace(/(\b[a-z][a-z+]*:\/\/[^\s:/]*:)\S*@/gi, "$1***@")
    .replace(/([?&]\w*password=)[^\s&'"]*/gi, "$1***");
}
