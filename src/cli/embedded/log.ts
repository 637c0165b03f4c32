import { readFileSync } from "node:fs";
import { Failure } from "../failure.js";
import type { Layout } from "./layout.js";

/** Why the last program launched gave up, with the line of the log that says so. */
export function failureFromLog(layout: Layout, what: string): Failure {
  const log = readFileSync(layout.log, "utf8");
  const reason =
    /(could not bind .*)/.exec(log)?.[1] ??
    /(?:FATAL|PANIC|error): +(.*)/.exec(log)?.[1] ??
    log.trim().split("\n").at(-1);
  return new Failure(`The embedded database ${what}: ${reason ?? ""} (see ${layout.log}).`);
}
