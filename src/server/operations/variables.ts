import { getOperationAST, getVariableValues, GraphQLError, type ExecutionArgs } from "graphql";
import type { Limits } from "../limits.js";
import { tooDeep } from "./shape.js";

/**
 * Throws the first mistake in an operation's variables. The executor would report up to 50, quoting
 * the input in each, and would take a stack overflow for a fault of the server.
 */
export function checkVariables(args: ExecutionArgs, limits: Limits): void {
  const { schema, document, operationName, variableValues } = args;
  const definitions = getOperationAST(document, operationName)?.variableDefinitions ?? [];
  const { errors } = getVariableValues(schema, definitions, variableValues ?? {}, { maxErrors: 1 });
  const error = errors?.[0];
  if (!error) return;
  // graphql 16 hands over a stack overflow as it is, and 17 wraps it.
  const overflowed = [error, error.originalError].some(
    (each) => each instanceof RangeError && each.message.includes("call stack"),
  );
  if (overflowed) throw tooDeep(limits, "The variables are");
  const extensions = { ...error.extensions, http: { status: 400 } };
  throw new GraphQLError(error.message, { nodes: error.nodes, extensions });
}
