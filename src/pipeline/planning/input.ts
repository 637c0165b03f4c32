import type { ValueTypes } from "../../expression/rows.js";
import { hasClientDefault, isRequired } from "../../model/defaults.js";
import type { Field } from "../../model/metadata.js";
import { JSONB, type ValueType } from "../../model/value-type.js";
import type { LinkWrite, NestedWrite } from "../../resource/definition.js";
import type { Plan, Subject } from "../plan.js";

export const capitalize = (name: string) => name.charAt(0).toUpperCase() + name.slice(1);

export function namesOf({ resource, action }: Subject): Plan["names"] {
  const plural = `${action.name}${capitalize(resource.plural)}`;
  return {
    mutation: action.mutation ?? `${action.name}${capitalize(resource.name)}`,
    bulk: action.bulk && (action.bulk.mutation ?? plural),
    byFilter: action.byFilter && (action.byFilter.mutation ?? `${plural}Where`),
  };
}

export function keyTypesOf({ resource, action }: Subject): ValueTypes {
  const key = action.kind === "upsert" ? [] : action.key;
  const given = key.filter((field) => field !== resource.tenancy?.field);
  return Object.fromEntries(given.map(({ name, type }) => [name, { ...type, nullable: false }]));
}

/** The type that a value for the field is cast to. */
export function castType({ resource, action }: Subject, field: Field): ValueType {
  if (field === resource.ordering?.position) return { ...field.type, min: 1 };
  return action.required.includes(field) ? { ...field.type, nullable: false } : field.type;
}

export function mustBeGiven({ resource, action }: Subject, field: Field): boolean {
  if (action.required.includes(field)) return true;
  if (action.kind === "update" || field === resource.ordering?.position) return false;
  // The database would make up a key that cannot conflict, and the upsert would be a create.
  const needed = action.key.includes(field) && !field.type.nullable && !hasClientDefault(field);
  return needed || isRequired(field);
}

export function linkType({ relation, link }: LinkWrite): ValueType {
  const type = relation.targetFields[0]?.type ?? JSONB;
  return { ...type, list: true, nullable: true, description: `The ${relation.name} to ${link}.` };
}

/** `prefix` starts the names of the types that nested children need. */
export function inputTypesOf(
  subject: Subject,
  children: ReadonlyMap<NestedWrite, Plan>,
  prefix: string,
): ValueTypes {
  const fields = subject.accepted.map((field): [string, ValueType] => [
    field.name,
    { ...field.type, nullable: !mustBeGiven(subject, field) },
  ]);
  const nested = [...children].map(([{ input }, child]): [string, ValueType] => {
    const name = `${capitalize(prefix)}${capitalize(input)}`;
    const object = { name, fields: { ...child.keyTypes, ...child.inputTypes } };
    return [input, { kind: "object", native: "jsonb", list: true, nullable: true, object }];
  });
  return {
    ...Object.fromEntries(fields),
    ...subject.action.args,
    ...Object.fromEntries(nested),
    ...Object.fromEntries(subject.action.links.map((link) => [link.input, linkType(link)])),
  };
}
