import { t } from "../model/t.js";
import { type ActionError, defineError } from "./action-error.js";

/** One thing that is wrong with a call's input. */
export interface InputIssue {
  /** Starts at the mutation's argument, as in `["input", "size"]`. */
  path: string[];
  code: string;
  message: string;
}

const issue = t.object("InputIssue", {
  path: t.list(t.string()).describe('Starts at the mutation\'s argument: ["input", "size"].'),
  code: t.string(),
  message: t.string(),
});

/** As in `lines[0].price is out of range`. A validator's own sentence follows a colon. */
function describeIssue({ path, message }: InputIssue): string {
  const keys = path[0] === "input" && path.length > 1 ? path.slice(1) : path;
  const place = keys.map((key, at) => (/^\d+$/.test(key) ? `[${key}]` : at ? `.${key}` : key));
  return `${place.join("")}${/^\p{Lu}/u.test(message) ? ":" : ""} ${message}`;
}

const fields = t.list(t.string()).describe("The fields concerned, where the API has them.");
const listed = (names: string[], fallback: string) => names.join(" and ") || fallback;

/** The input cannot be used. `issues` has every problem that was found. */
export const InvalidInput = defineError("InvalidInput", {
  description: "The input cannot be used. `issues` has every problem that was found.",
  fields: { issues: t.list(issue) },
  message: ({ issues }) => {
    const first = issues.slice(0, 5).map(describeIssue);
    return first.join("; ") + (issues.length > 5 ? `; and ${issues.length - 5} more` : "");
  },
});

/** There is no such record, or the caller may not read it. */
export const NotFound = defineError("NotFound", {
  description: "There is no such record, or the caller may not read it.",
  message: "The record was not found",
});

/** A policy does not allow the call. */
export const Forbidden = defineError("Forbidden", {
  description: "A policy does not allow the call.",
  message: "You are not allowed to do this",
});

/** Another record has the same values in a unique key. */
export const AlreadyExists = defineError("AlreadyExists", {
  description: "Another record has the same values in a unique key.",
  fields: { fields },
  message: ({ fields }) =>
    fields.length > 0
      ? `A record with this ${fields.join(" and ")} already exists`
      : "Such a record already exists",
});

/** A field refers to a record that does not exist, or that the caller may not read. */
export const InvalidReference = defineError("InvalidReference", {
  description: "A field refers to a record that does not exist, or that the caller may not read.",
  fields: { fields },
  message: ({ fields }) => `No record matches ${listed(fields, "a reference")}`,
});

/** Other records still refer to this one. */
export const StillReferenced = defineError("StillReferenced", {
  description: "Other records still refer to this one.",
  message: "Other records still refer to this one",
});

/** The database refused the write under one of its own constraints. */
export const ConstraintViolation = defineError("ConstraintViolation", {
  description: "The database refused the write under one of its own constraints.",
  fields: { fields },
  message: ({ fields }) => `A rule about ${listed(fields, "this record")} would be broken`,
});

/** The record has changed since the caller read it. */
export const StaleRecord = defineError("StaleRecord", {
  description: "The record has changed since the caller read it.",
  message: "The record has changed since you read it",
});

/** The record is in a state from which the action cannot start. */
export const InvalidTransition = defineError("InvalidTransition", {
  description: "The record is in a state from which the action cannot start.",
  fields: { from: t.string().optional(), to: t.string() },
  message: ({ from, to }) => `Cannot go from ${from ?? "no state"} to ${to}`,
});

/** Nothing was written, and the same call may succeed later. */
export const Busy = defineError("Busy", {
  description: "Nothing was written, and the same call may succeed later.",
  message: "The server is busy; nothing was written, so try again",
});

/** The database was lost during the commit, so the write may or may not have happened. */
export const OutcomeUnknown = defineError("OutcomeUnknown", {
  description:
    "The database was lost during the commit, so the write may or may not have happened. " +
    "Repeating the call with the same idempotency key settles it.",
  message: "The connection to the database was lost; the write may or may not have happened",
});

/** This part was fine, but was undone because another part of its transaction failed. */
export const RolledBack = defineError("RolledBack", {
  description: "This part was fine, but was undone because another part of its transaction failed.",
  message: "Undone because another part of the transaction failed",
});

/** The idempotency key was first used with other input. */
export const IdempotencyKeyReused = defineError("IdempotencyKeyReused", {
  description: "The idempotency key was first used with other input.",
  message: "This idempotency key was first used with other input",
});

/** The call concerns more rows than its bound allows. Nothing was written. */
export const TooManyRows = defineError("TooManyRows", {
  description: "The call concerns more rows than its bound allows. Nothing was written.",
  fields: { limit: t.int() },
  message: ({ limit }) => `More than the limit of ${limit} rows`,
});

export const invalidInput = (path: string[], code: string, message: string) =>
  new InvalidInput({ issues: [{ path, code, message }] });

/** Moves an InvalidInput's issues to where its input sits in a larger one. */
export function relocate(error: ActionError, move: (path: string[]) => string[]): ActionError {
  if (!(error instanceof InvalidInput)) return error;
  return new InvalidInput({ issues: error.issues.map((it) => ({ ...it, path: move(it.path) })) });
}
