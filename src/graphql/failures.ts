/** A query has no union of errors, so its expected failures are GraphQL errors with a code. */
import { GraphQLError } from "graphql";
import { ActionError } from "../errors/action-error.js";
import { Busy, InvalidInput } from "../errors/built-in.js";
import { RowLimitExceeded } from "../pipeline/reads/scope.js";

export const overLimit = (problem: string, limit: string, max: number) =>
  new GraphQLError(`${problem}: the "${limit}" limit is ${max}.`, {
    extensions: { code: "LIMIT_EXCEEDED", limit, max },
  });

/** Throws an expected failure in words for clients. Anything else goes on up, to be masked. */
export function explain(error: unknown): never {
  if (error instanceof RowLimitExceeded) {
    throw overLimit("The request reads too many rows", "rows", error.limit);
  }
  if (error instanceof Busy) {
    // Its own message says that nothing was written, but this may be the payload of a write.
    const message = "The database cannot serve this read now; read again shortly.";
    throw new GraphQLError(message, { extensions: { code: error.code } });
  }
  if (!(error instanceof ActionError)) throw error;
  const details = error instanceof InvalidInput && { issues: error.issues };
  throw new GraphQLError(error.message, { extensions: { code: error.code, ...details } });
}
