import {
  defaultTypeResolver,
  getNullableType,
  isAbstractType,
  isListType,
  isObjectType,
  type GraphQLAbstractType,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type GraphQLType,
} from "graphql";
import { isPromise } from "./is-promise.js";
import type { Survey } from "./survey.js";

type Resolver = GraphQLFieldResolver<unknown, unknown>;

/** Takes what a resolver returned to what graphql-jit can be trusted with, or throws. */
type Guard = (value: unknown, context: unknown, info: GraphQLResolveInfo) => unknown;

/** A value of a union or an interface, with the name of its object type. */
class Typed {
  constructor(
    readonly name: string,
    readonly value: unknown,
  ) {}
}

/**
 * graphql-jit reads properties, resolves types and checks them where nothing catches or awaits, and
 * with arguments missing. So all of that is moved into resolvers, which it runs properly. It takes
 * its functions from the schema as it compiles, and has no option for others: ours stand in for
 * them during that one synchronous call.
 */
export function withGuards<T>({ types, fields }: Survey, compile: () => T): T {
  const undo: (() => void)[] = [];
  function replace<Owner, Key extends keyof Owner>(owner: Owner, key: Key, standIn: Owner[Key]) {
    const original = owner[key];
    undo.push(() => (owner[key] = original));
    owner[key] = standIn;
  }

  try {
    for (const field of fields.values()) replace(field, "resolve", guardResolver(field));
    for (const type of types) {
      if (isAbstractType(type)) replace(type, "resolveType", ({ name }: Typed) => name);
      else if (isObjectType(type)) replace(type, "isTypeOf", undefined);
    }
    return compile();
  } finally {
    for (const restore of undo) restore();
  }
}

function guardResolver(field: GraphQLField<unknown, unknown>): Resolver {
  const resolve = field.resolve ?? propertyResolver(field.name);
  const guard = guardFor(field.type);
  return (source, args, context, info) => {
    const value = resolve(source instanceof Typed ? source.value : source, args, context, info);
    return guard ? guard(value, context, info) : value;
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

function guardFor(fieldType: GraphQLType): Guard | undefined {
  const type = getNullableType(fieldType);
  if (isListType(type)) return whenPresent(listGuard(guardFor(type.ofType)));
  if (isAbstractType(type)) return whenPresent(abstractGuard(type));
  if (!isObjectType(type) || !type.isTypeOf) return undefined;
  return whenPresent((value, context, info) => checkType(type, value, context, info));
}

/** Stays synchronous where it can: most values are no promise. */
function after<T>(value: T | Promise<T>, next: (value: T) => unknown): unknown {
  return isPromise(value) ? value.then(next) : next(value);
}

function whenPresent(guard: Guard): Guard {
  return (pending, context, info) =>
    after(pending, (value) =>
      value === null || value === undefined || value instanceof Error
        ? value
        : guard(value, context, info),
    );
}

/** An item that rejects would be appended to the list; one that resolves to an error stays put. */
function listGuard(itemGuard: Guard | undefined): Guard {
  return (list, context, info) => {
    if (!isIterable(list)) throw new Error("Expected Iterable");
    return Array.from(list, (item) => {
      try {
        const guarded = itemGuard ? itemGuard(item, context, info) : item;
        return isPromise(guarded) ? guarded.then(undefined, asError) : guarded;
      } catch (error) {
        return asError(error);
      }
    });
  };
}

const isIterable = (value: unknown): value is Iterable<unknown> =>
  typeof value === "object" && value !== null && Symbol.iterator in value;

const asError = (cause: unknown) =>
  cause instanceof Error ? cause : new Error("A list item failed", { cause });

function abstractGuard(type: GraphQLAbstractType): Guard {
  const resolveType = type.resolveType ?? defaultTypeResolver;
  return (value, context, info) =>
    after(resolveType(value, context, info, type), (name) => {
      const concrete = name ? info.schema.getType(name) : undefined;
      if (!isObjectType(concrete)) throw new Error(`Found no object type for a "${type.name}"`);
      return after(
        checkType(concrete, value, context, info),
        () => new Typed(concrete.name, value),
      );
    });
}

function checkType(type: GraphQLObjectType, ...[value, context, info]: Parameters<Guard>): unknown {
  if (!type.isTypeOf) return value;
  return after(type.isTypeOf(value, context, info), (matches) => {
    if (!matches) throw new Error(`Expected value of type "${type.name}"`);
    return value;
  });
}
