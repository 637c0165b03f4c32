import {
  GraphQLError,
  GraphQLScalarType,
  Kind,
  type Source,
  versionInfo,
  type ExecutionResult,
  type GraphQLSchema,
  type OperationDefinitionNode,
  type VariableDefinitionNode,
} from "graphql";
import { compileQuery, isCompiledQuery } from "graphql-jit";
import { prepareCoercion } from "./coercion.js";
import type { Variables } from "./cost.js";
import { withGuards } from "./guards.js";
import { isPromise } from "./is-promise.js";
import { survey, type OperationSource } from "./survey.js";

/** Generated source and its machine code, on the heap. */
const BYTES_PER_BRANCH = 8_000;

export interface CompiledOperation {
  bytes: number;
  /** Runs nothing and returns undefined if this call is one for the ordinary executor. */
  run(
    variables: Variables,
    context: unknown,
  ): ExecutionResult | Promise<ExecutionResult> | undefined;
}

/** Compiles a valid operation with graphql-jit, where that gives the ordinary executor's results. */
export function compile(source: OperationSource): CompiledOperation | undefined {
  // graphql 17 represents variables and default values in other ways.
  const found = versionInfo.major === 16 ? survey(source) : undefined;
  if (!found) return undefined;
  const { schema, document, node } = source;
  const fragments = document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION);
  const compiled = withGuards(found, () =>
    compileQuery(withCoercedScalar(schema), {
      ...document,
      definitions: [withCoercedVariables(node), ...fragments],
    }),
  );
  if (!isCompiledQuery(compiled)) return undefined;

  const coerce = prepareCoercion(source);
  const needed = [...found.neededVariables];

  function finish(result: ExecutionResult): ExecutionResult {
    if (!result.errors) return result;
    const errors = result.errors.map((error) => relocate(error, document.loc?.source));
    return { errors, data: result.data };
  }

  return {
    bytes: found.branches * BYTES_PER_BRANCH,
    run(variables, context) {
      const coerced = coerce(variables);
      if (!coerced || needed.some((name) => (coerced[name] ?? null) === null)) return undefined;
      const result = compiled.query(undefined, context, coerced);
      return isPromise(result) ? result.then(finish) : finish(result);
    },
  };
}

/**
 * graphql-jit coerces variables in its own way, which differs on defaults, lists and errors. So
 * they are coerced first, and graphql-jit is told that they are of a scalar that takes anything.
 */
const Coerced = new GraphQLScalarType({ name: "__Coerced" });

function withCoercedScalar(schema: GraphQLSchema): GraphQLSchema {
  const getType = (name: string) => (name === Coerced.name ? Coerced : schema.getType(name));
  // An object that inherits from the schema is that schema in all else.
  return Object.create(schema, { getType: { value: getType } }) as GraphQLSchema;
}

function withCoercedVariables(node: OperationDefinitionNode): OperationDefinitionNode {
  const type = { kind: Kind.NAMED_TYPE, name: { kind: Kind.NAME, value: Coerced.name } } as const;
  const variableDefinitions = node.variableDefinitions?.map(
    ({ variable }): VariableDefinitionNode => ({
      kind: Kind.VARIABLE_DEFINITION,
      variable,
      type,
    }),
  );
  return { ...node, variableDefinitions };
}

/**
 * Makes a real GraphQLError of graphql-jit's, which has lines and columns but no nodes. One with no
 * cause is about a value that does not fit its type, and so is as unexpected as any other fault.
 */
function relocate({ message, locations, path, originalError }: GraphQLError, source?: Source) {
  const lineStarts = [0];
  for (const { index, 0: ending } of source?.body.matchAll(/\r\n?|\n/g) ?? []) {
    lineStarts.push(index + ending.length);
  }
  const positions = locations?.map(({ line, column }) => (lineStarts[line - 1] ?? 0) + column - 1);
  const cause = originalError instanceof Error ? originalError : new Error(message);
  return new GraphQLError(cause.message, { source, positions, path, originalError: cause });
}
