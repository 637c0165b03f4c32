import { GraphQLError, isValueNode, Kind, type ExecutionResult } from "graphql";
import { describeError, type Logger } from "../errors/log.js";

/** One fault in a list's resolver is an error for every item. */
const MAX_LOGGED_PER_RESULT = 5;

/** Whether a chain of causes holds only GraphQL errors, which are written for clients. */
function isDeliberate(error: unknown): boolean {
  if (!(error instanceof GraphQLError)) return false;
  return error.originalError ? isDeliberate(error.originalError) : !error.extensions.unexpected;
}

/** An error in a variable or a literal is about the client's input, whatever a scalar threw. */
const isAboutInput = ({ path, nodes }: GraphQLError) =>
  !path && nodes?.some((node) => node.kind === Kind.VARIABLE_DEFINITION || isValueNode(node));

/**
 * The executor words a result that does not fit its type as a GraphQLError, and goes on to quote the
 * result, hidden fields and all. This matches the part before that.
 */
const MISFIT = /^(Expected Iterable|(Expected value of|Abstract|Runtime Object) type "\w+")/;

/** Replaces unexpected errors with one that only gives the request's id, and logs them under it. */
export function maskErrors<Result extends Pick<ExecutionResult, "errors">>(
  result: Result,
  requestId: string,
  logger: Logger,
): Result {
  if (!result.errors) return result;
  let masked = 0;
  const errors = result.errors.map((error) => {
    const misfit = error.path && MISFIT.exec(error.message)?.[0];
    if (!misfit && (isDeliberate(error) || isAboutInput(error))) return error;
    const { nodes, source, positions, path, originalError } = error;
    if (++masked <= MAX_LOGGED_PER_RESULT) {
      const cause = misfit ? { message: misfit } : describeError(originalError ?? error);
      logger.error({ requestId, path, error: cause }, "Unexpected error");
    }
    // Yoga takes `unexpected` to mean status 500 when there is no data, and does not send it.
    const extensions = { code: "INTERNAL_SERVER_ERROR", requestId, unexpected: true };
    return new GraphQLError("Unexpected error.", { nodes, source, positions, path, extensions });
  });
  return { ...result, errors };
}

/** Whatever was thrown, in the form that results hold. */
export function toGraphQLError(thrown: unknown): GraphQLError {
  if (thrown instanceof GraphQLError) return thrown;
  const originalError = thrown instanceof Error ? thrown : new Error(`Threw a ${typeof thrown}`);
  return new GraphQLError(originalError.message, { originalError });
}
