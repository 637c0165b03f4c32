import {
  defaultTypeResolver,
  getNullableType,
  isAbstractType,
  isListType,
  isObjectType,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLIsTypeOfFn,
  type GraphQLTypeResolver,
} from "graphql";
import { isPromise } from "graphql-yoga";
import type { Survey } from "./survey.js";

type Resolver = GraphQLFieldResolver<unknown, unknown>;

/**
 * graphql-jit calls type resolvers and reads properties where nothing catches, so that one throw
 * would end the process. It takes its functions from the schema as it compiles, and has no option
 * for others: guarded ones stand in for them during that one synchronous call.
 */
export function withGuards<T>({ types, fields }: Survey, compile: () => T): T {
  const undo: (() => void)[] = [];
  function replace<Owner, Key extends keyof Owner>(owner: Owner, key: Key, guarded: Owner[Key]) {
    const original = owner[key];
    undo.push(() => (owner[key] = original));
    owner[key] = guarded;
  }

  try {
    for (const field of fields.values()) replace(field, "resolve", guardResolver(field));
    for (const type of types) {
      if (isAbstractType(type)) {
        replace(type, "resolveType", guardResolveType(type.resolveType ?? defaultTypeResolver));
      } else if (isObjectType(type) && type.isTypeOf) {
        replace(type, "isTypeOf", guardIsTypeOf(type.isTypeOf));
      }
    }
    return compile();
  } finally {
    for (const restore of undo) restore();
  }
}

function guardResolver({ name, type, resolve }: GraphQLField<unknown, unknown>): Resolver {
  const resolver = resolve ?? propertyResolver(name);
  if (!isListType(getNullableType(type))) return resolver;
  return (...args) => {
    const list = resolver(...args);
    return isPromise(list) ? list.then(guardItems) : guardItems(list);
  };
}

/** As graphql's default resolver. */
function propertyResolver(name: string): Resolver {
  return (source, ...rest) => {
    if (source === null || (typeof source !== "object" && typeof source !== "function")) return;
    const property: unknown = Reflect.get(source, name);
    return typeof property === "function"
      ? (Reflect.apply(property, source, rest) as unknown)
      : property;
  };
}

/** An item that rejects would be appended to the list; one that resolves to an error stays put. */
function guardItems(list: unknown): unknown {
  if (typeof list !== "object" || list === null || !(Symbol.iterator in list)) return list;
  // The check above is all there is to being iterable.
  return Array.from(list as Iterable<unknown>, (item) =>
    isPromise(item) ? item.then(undefined, asError) : item,
  );
}

const asError = (cause: unknown) =>
  cause instanceof Error ? cause : new Error("A list item failed", { cause });

/** Having no type is reported as an error of the field. */
function guardResolveType(resolveType: GraphQLTypeResolver<unknown, unknown>): typeof resolveType {
  return (value, context, info) => {
    try {
      // graphql-jit leaves out the fourth argument, and gives the abstract type as the field's.
      const { returnType } = info;
      if (!isAbstractType(returnType)) return undefined;
      const name = resolveType(value, context, info, returnType);
      if (!isPromise(name)) return name;
      name.then(undefined, () => undefined);
    } catch {
      // The ordinary executor takes over after this run, and reports the cause if it recurs.
    }
    return undefined;
  };
}

function guardIsTypeOf(isTypeOf: GraphQLIsTypeOfFn<unknown, unknown>): typeof isTypeOf {
  return (...args) => {
    try {
      return isTypeOf(...args);
    } catch {
      return false;
    }
  };
}
