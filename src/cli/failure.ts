/** An expected failure. Its message is printed as it is, with no stack trace. */
export class Failure extends Error {
  override readonly name: string = "Failure";
}

/** A mistake on the command line. */
export class UsageError extends Failure {
  override readonly name = "UsageError";
}

/** The `code` of a system error or a PostgreSQL error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string"
    ? error.code
    : undefined;
}

/** What went wrong, on one line. */
export function reasonOf(error: unknown): string {
  // A connection to a name with several addresses fails with an empty message of its own.
  if (error instanceof AggregateError && !error.message) return reasonOf(error.errors[0]);
  return (error instanceof Error ? error.message : String(error)).replace(/\s*\n\s*/g, " ").trim();
}
