import { types as runtimeTypes } from "node:util";
import {
  getVariableValues,
  GraphQLError,
  GraphQLScalarType,
  isAbstractType,
  isLeafType,
  isObjectType,
  Kind,
  type Source,
  versionInfo,
  type ExecutionResult,
  type GraphQLNamedType,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from "graphql";
import { compileQuery, isCompiledQuery } from "graphql-jit";
import { isPromise } from "graphql-yoga";
import type { Variables } from "./cost.js";
import { withGuards } from "./guards.js";
import { survey, type OperationSource, type Survey } from "./survey.js";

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
  if (!found || [...found.types].some(hasUnsupportedTypeCheck)) return undefined;
  const { schema, document, node } = source;
  const fragments = document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION);
  const compiled = withGuards(found, () =>
    compileQuery(
      withCoercedScalar(schema),
      { ...document, definitions: [withCoercedVariables(node), ...fragments] },
      undefined,
      { customSerializers: serializersOf(found) },
    ),
  );
  if (!isCompiledQuery(compiled)) return undefined;

  const needed = [...found.neededVariables];
  let trusted = true;

  function finish(result: ExecutionResult): ExecutionResult {
    if (!result.errors) return result;
    const errors = result.errors.map((error) => {
      const thrown = causeOf(error);
      // The complaint is graphql-jit's own, perhaps at something that graphql allows.
      if (!thrown) trusted = false;
      return relocate(error, thrown ?? new Error(error.message), document.loc?.source);
    });
    return { errors, data: result.data };
  }

  return {
    bytes: found.branches * BYTES_PER_BRANCH,
    run(variables, context) {
      if (!trusted) return undefined;
      const { coerced } = getVariableValues(
        schema,
        node.variableDefinitions ?? [],
        variables ?? {},
        {
          maxErrors: 1,
        },
      );
      if (!coerced || needed.some((name) => (coerced[name] ?? null) === null)) return undefined;
      const result = compiled.query(undefined, context, coerced);
      return isPromise(result) ? result.then(finish) : finish(result);
    },
  };
}

/** graphql-jit does not await these functions. */
function hasUnsupportedTypeCheck(type: GraphQLNamedType): boolean {
  if (isAbstractType(type)) return runtimeTypes.isAsyncFunction(type.resolveType);
  return isObjectType(type) && runtimeTypes.isAsyncFunction(type.isTypeOf);
}

/**
 * graphql-jit coerces variables in its own way, which differs on defaults, lists and errors. So
 * graphql coerces them, and graphql-jit is told that they are of a scalar that takes anything.
 */
const Coerced = new GraphQLScalarType({ name: "__Coerced" });

function withCoercedScalar(schema: GraphQLSchema): GraphQLSchema {
  const getType = (name: string) => (name === Coerced.name ? Coerced : schema.getType(name));
  // An object that inherits from the schema is that schema in all else.
  return Object.create(schema, { getType: { value: getType } }) as GraphQLSchema;
}

function withCoercedVariables(node: OperationDefinitionNode): OperationDefinitionNode {
  const type = { kind: Kind.NAMED_TYPE, name: { kind: Kind.NAME, value: Coerced.name } } as const;
  const variableDefinitions = node.variableDefinitions?.map(({ kind, variable }) => ({
    kind,
    variable,
    type,
  }));
  return { ...node, variableDefinitions };
}

/**
 * Of what a scalar throws, graphql-jit keeps only the `message`. Masking needs the error itself,
 * so it travels as the message of another, and {@link causeOf} unwraps it.
 */
function serializersOf({ types }: Survey) {
  const serializers = [...types].filter(isLeafType).map((type) => {
    const serialize = (value: unknown): unknown => {
      try {
        return type.serialize(value);
      } catch (error) {
        throw Object.assign(new Error(), { message: error });
      }
    };
    return [type.name, serialize] as const;
  });
  return Object.fromEntries(serializers);
}

function causeOf(error: { message: unknown; originalError?: unknown }): Error | undefined {
  return [error.originalError, error.message].find((cause) => cause instanceof Error);
}

/** Makes a real GraphQLError of graphql-jit's, which has lines and columns but no nodes. */
function relocate({ locations, path }: GraphQLError, originalError: Error, source?: Source) {
  const lineStarts = [0];
  for (const { index, 0: ending } of source?.body.matchAll(/\r\n?|\n/g) ?? []) {
    lineStarts.push(index + ending.length);
  }
  const positions = locations?.map(({ line, column }) => (lineStarts[line - 1] ?? 0) + column - 1);
  return new GraphQLError(originalError.message, { source, positions, path, originalError });
}
