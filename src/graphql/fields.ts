/** Fields as plain data, and their translation for Pothos. */
import type { ArgBuilder, FieldMap } from "@pothos/core";
import type { GraphQLResolveInfo } from "graphql";
import type { Values } from "../model/model.js";

/**
 * The types come from definitions at run time, so Pothos cannot check resolvers against them. It
 * is told that every name is that of a scalar that holds anything.
 */
export interface LooseTypes {
  Context: object;
  Scalars: Record<string, { Input: unknown; Output: unknown }>;
  Objects: Record<string, object>;
  Interfaces: Record<string, object>;
}

type Types = PothosSchemaTypes.ExtendDefaultTypes<LooseTypes>;
export type Builder = PothosSchemaTypes.SchemaBuilder<Types>;

export interface InputSpec {
  /** The name of a type in the builder. */
  readonly type: string;
  readonly list?: boolean;
  readonly nullable?: boolean;
  readonly nullableItems?: boolean;
  readonly description?: string;
  readonly defaultValue?: unknown;
}

export type Inputs = Readonly<Record<string, InputSpec>>;

export interface FieldSpec<Parent = never> extends Omit<InputSpec, "defaultValue"> {
  readonly args?: Inputs;
  /** For `server/operations/cost.ts`. */
  readonly sizes?: { readonly pageSize: number } | { readonly listSize: number };
  /** Default: the parent's property of the field's name. */
  readonly resolve?: (
    parent: Parent,
    args: Values,
    context: object,
    info: GraphQLResolveInfo,
  ) => unknown;
  /** For a field of Subscription: the source of its parents. */
  readonly subscribe?: (root: unknown, args: Values, context: object) => Promise<unknown>;
}

export type Fields<Parent = never> = Readonly<Record<string, FieldSpec<Parent>>>;

export const mapValues = <From, To>(
  object: Readonly<Record<string, From>>,
  map: (value: From, name: string) => To,
): Record<string, To> =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value, name)]));

/** States every nullability, so that a user's builder with other defaults gives the same schema. */
export const inputOptions = (spec: InputSpec) => ({
  type: spec.list ? ([spec.type] as [string]) : spec.type,
  required: spec.list ? { list: !spec.nullable, items: !spec.nullableItems } : !spec.nullable,
  description: spec.description,
  defaultValue: spec.defaultValue,
});

/** What the field builders of objects, interfaces and root types have in common. */
export interface FieldBuilder {
  readonly arg: ArgBuilder<Types>;
  field(options: never): FieldMap[string];
}

export function outputFields<Parent>(t: FieldBuilder, fields: Fields<Parent>): FieldMap {
  return mapValues(fields, (spec) => {
    const { type, list, nullable = false, nullableItems = false, sizes } = spec;
    const options = {
      type: list ? [type] : type,
      nullable: list ? { list: nullable, items: nullableItems } : nullable,
      description: spec.description,
      args: spec.args && mapValues(spec.args, (arg) => t.arg(inputOptions(arg))),
      extensions: sizes && { sluice: sizes },
      resolve: spec.resolve,
      subscribe: spec.subscribe,
    };
    // Pothos's types insist on a resolver, but without one graphql reads the property unwrapped.
    return t.field(options as never);
  });
}
