import {
  assertInputType,
  isInputObjectType,
  isListType,
  isNonNullType,
  typeFromAST,
  valueFromAST,
  type GraphQLInputObjectType,
  type GraphQLInputType,
} from "graphql";
import { isRecord } from "../record.js";
import type { Variables } from "./cost.js";
import type { OperationSource } from "./survey.js";

/** Gives the value that resolvers get, or throws. */
type Coerce = (value: unknown) => unknown;

function invalid(): never {
  throw new Error("Invalid variables");
}

/**
 * Prepares what graphql's `getVariableValues` does. That examines the type anew for every value,
 * which is half the work of a request with a long list. This gives undefined for variables that are
 * not valid, and leaves it to graphql to say why.
 */
export function prepareCoercion({ schema, node }: OperationSource) {
  const definitions = (node.variableDefinitions ?? []).map((definition) => {
    const type = assertInputType(typeFromAST(schema, definition.type));
    const { variable, defaultValue } = definition;
    return { name: variable.name.value, type, defaultValue, coerce: coercerOf(type) };
  });

  return (variables: Variables): Record<string, unknown> | undefined => {
    const coerced: Record<string, unknown> = {};
    try {
      for (const { name, type, defaultValue, coerce } of definitions) {
        if (variables && Object.hasOwn(variables, name)) coerced[name] = coerce(variables[name]);
        else if (defaultValue) coerced[name] = valueFromAST(defaultValue, type);
        else if (isNonNullType(type)) return undefined;
      }
    } catch {
      return undefined;
    }
    return coerced;
  };
}

function coercerOf(type: GraphQLInputType): Coerce {
  if (isNonNullType(type)) {
    const coerce = coercerOf(type.ofType);
    return (value) => coerce(value ?? invalid());
  }
  let coerce: Coerce;
  if (isListType(type)) {
    const item = coercerOf(type.ofType);
    coerce = (value) => (Array.isArray(value) ? value.map(item) : [item(value)]);
  } else if (isInputObjectType(type)) {
    coerce = objectCoercerOf(type);
  } else {
    coerce = (value) => {
      const parsed: unknown = type.parseValue(value);
      return parsed === undefined ? invalid() : parsed;
    };
  }
  return (value) => (value === null || value === undefined ? null : coerce(value));
}

/** Shared by all operations, so that their number does not multiply the memory. */
const objectCoercers = new WeakMap<GraphQLInputObjectType, Coerce>();

function objectCoercerOf(type: GraphQLInputObjectType): Coerce {
  const known = objectCoercers.get(type);
  if (known) return known;
  const definitions = type.getFields();

  const coerceObject: Coerce = (value) => {
    if (!isRecord(value)) return invalid();
    for (const name in value) if (!definitions[name]) return invalid();
    const coerced: Record<string, unknown> = {};
    for (const { name, defaultValue, required, coerce } of fields) {
      const given = value[name];
      if (given !== undefined) coerced[name] = coerce(given);
      else if (defaultValue !== undefined) coerced[name] = defaultValue;
      else if (required) return invalid();
    }
    return type.isOneOf && !holdsOneValue(coerced) ? invalid() : coerced;
  };

  // Before its fields are prepared, as they may lead back to this type.
  objectCoercers.set(type, coerceObject);
  const fields = Object.values(definitions).map((field) => ({
    name: field.name,
    defaultValue: field.defaultValue,
    required: isNonNullType(field.type),
    coerce: coercerOf(field.type),
  }));
  return coerceObject;
}

function holdsOneValue(object: object): boolean {
  const values = Object.values(object);
  return values.length === 1 && values[0] !== null;
}
