/** The GraphQL types of values: columns, arguments, errors' fields and results. */
import type { ValueTypes } from "../expression/rows.js";
import type { Values } from "../model/model.js";
import type { EnumType, Kind, ValueType } from "../model/value-type.js";
import { type Fields, type FieldSpec, type Inputs, type InputSpec, mapValues } from "./fields.js";
import type { Registry } from "./registry.js";
import { scalars } from "./scalars.js";

const STANDARD: Partial<Record<Kind, string>> = { int: "Int", float: "Float", boolean: "Boolean" };

/** The name of a type that is the same as input and as output. */
export function leafType(registry: Registry, type: ValueType): string {
  if (type.id) return "ID";
  if (type.enum) return enumType(registry, type.enum);
  const scalar = scalars[type.kind];
  if (!scalar) return STANDARD[type.kind] ?? "String";
  const { name, ...options } = scalar;
  const claim = { name, by: `the scalar ${name}`, reuses: "Scalar" } as const;
  return registry.type(claim, (as) => registry.builder.scalarType(as, options));
}

function enumType(registry: Registry, { name, description, values }: EnumType): string {
  const listed = values.map((value) => value.name).sort();
  const by = `an enum of ${listed.join(", ")}`;
  return registry.enum(
    { name, by, fix: "give t.enum() another name", reuses: "Enum", description },
    Object.fromEntries(
      values.map(({ name: value, description }) => [value, { value, description }]),
    ),
  );
}

/** Objects of one name are one type if they look alike in the schema. */
const shapeOf = (fields: ValueTypes): string =>
  Object.entries(fields)
    .map(([name, type]) => {
      const inner = type.object?.name ?? type.enum?.name ?? (type.id ? "id" : type.kind);
      const optional = type.nullable === true || type.default !== undefined;
      const nested = type.object ? ` { ${shapeOf(type.object.fields)} }` : "";
      return `${name}${optional ? "?" : ""}: ${inner}${type.list ? "[]" : ""}${nested}`;
    })
    .join(", ");

const objectClaim = (name: string, fields: ValueTypes) => ({
  name,
  by: `an object of { ${shapeOf(fields)} }`,
  fix: "give t.object() another name",
});

/** An action's input, or an object inside one. */
export const inputObject = (registry: Registry, name: string, fields: ValueTypes, fix?: string) => {
  const claim = objectClaim(`${name}Input`, fields);
  return registry.input({ ...claim, fix: fix ?? claim.fix }, () => inputsOf(registry, fields));
};

function inputOf(registry: Registry, type: ValueType): InputSpec {
  const { object, list, default: fallback } = type;
  // The cast applies a default. In the schema it would hide whether the value was left out.
  const printable = ["string", "number", "boolean", "bigint"].includes(typeof fallback);
  const note = printable ? `Default: ${String(fallback)}.` : undefined;
  return {
    type: object ? inputObject(registry, object.name, object.fields) : leafType(registry, type),
    list,
    nullable: type.nullable === true || fallback !== undefined,
    nullableItems: type.kind === "json",
    description: [type.description, note].filter(Boolean).join(" ") || undefined,
  };
}

export const inputsOf = (registry: Registry, types: ValueTypes): Inputs =>
  mapValues(types, (type) => inputOf(registry, type));

/** graphql 16 cannot serialize a bigint as an ID. */
const spellIds = (value: unknown): unknown =>
  Array.isArray(value) ? value.map(spellIds) : typeof value === "bigint" ? String(value) : value;

/** The field for the parent's property `name`. */
export function outputOf(registry: Registry, name: string, type: ValueType): FieldSpec<Values> {
  const { object, list, description } = type;
  // JSON has a null of its own, which GraphQL cannot tell from no value.
  const json = type.kind === "json";
  return {
    type: object
      ? registry.object(objectClaim(object.name, object.fields), () =>
          outputsOf(registry, object.fields),
        )
      : leafType(registry, type),
    list,
    nullable: type.nullable === true || (json && !list),
    nullableItems: json,
    description,
    resolve: type.id && type.kind === "bigint" ? (parent) => spellIds(parent[name]) : undefined,
  };
}

export const outputsOf = (registry: Registry, types: ValueTypes): Fields<Values> =>
  mapValues(types, (type, name) => outputOf(registry, name, type));
