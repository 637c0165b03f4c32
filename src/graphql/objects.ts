/** The object type of a resource. */
import { TooManyRows } from "../errors/built-in.js";
import { DefinitionError } from "../errors/definition-error.js";
import type { Relation, Values } from "../model/model.js";
import { alwaysLeadsToRow, resourceOf } from "../pipeline/reads/access.js";
import { calculator, findRelated, listRelated } from "../pipeline/reads/lookup.js";
import type { ResourceDefinition } from "../resource/definition.js";
import type { Calculation } from "../resource/read-builder.js";
import type { Api } from "./api.js";
import { connectionField } from "./connections.js";
import { explain, overLimit } from "./failures.js";
import type { FieldSpec } from "./fields.js";
import { outputOf } from "./values.js";

/**
 * What a plain list counts for in a query's cost. At its cap, two levels of lists would be refused
 * however short they are; the limit on rows bounds what is really read.
 */
const TYPICAL_LIST = 10;

/** The name of the resource's type in the builder. A type of the user's is used as it is. */
export function objectType(api: Api, resource: ResourceDefinition): string {
  const { name, description, exposedFields, exposedRelations, fieldRules, reads } = resource;
  const claim = { name, by: `the resource ${name}`, reuses: "Object", description } as const;
  return api.registry.object(claim, () => {
    const fields: Record<string, FieldSpec<Values>> = {};
    for (const field of exposedFields) {
      const type = fieldRules.has(field) ? { ...field.type, nullable: true } : field.type;
      fields[field.name] = outputOf(api.registry, field.name, type);
    }
    for (const calculation of reads.calculations.values()) {
      fields[calculation.name] = calculatedField(api, resource, calculation);
    }
    for (const relation of exposedRelations) {
      fields[relation.name] = relationField(api, resource, relation);
    }
    if (Object.keys(fields).length > 0) return fields;
    throw new DefinitionError(`${name}: its GraphQL type needs a field; add one to expose.`);
  });
}

function calculatedField(api: Api, { model }: ResourceDefinition, calculation: Calculation) {
  const { type, calculate } = calculator(api.runtime.resources, model, calculation);
  const { resolve: spell, ...field } = outputOf(api.registry, "value", type);
  const spec: FieldSpec<Values> = {
    ...field,
    description: calculation.description,
    resolve: (record, args, context, info) =>
      calculate(api.scope(context), record).then(
        (value) => (spell ? spell({ value }, args, context, info) : value),
        explain,
      ),
  };
  return spec;
}

function relationField(
  api: Api,
  source: ResourceDefinition,
  relation: Relation,
): FieldSpec<Values> {
  const { resources } = api.runtime;
  const resource = resourceOf(resources, relation.target);
  const type = objectType(api, resource);
  const { description } = relation;
  const options = source.reads.relations.get(relation);

  if (options === "connection") {
    return { ...connectionField(api, { resource, relation }, type), description };
  }
  if (!options) {
    return {
      type,
      description,
      nullable: !alwaysLeadsToRow(resources, relation),
      resolve: (record, _, context) =>
        findRelated(api.scope(context), relation, record).catch(explain),
    };
  }

  const tooLong = (error: unknown) => {
    if (!(error instanceof TooManyRows)) return explain(error);
    throw overLimit(`${source.name}.${relation.name} has too many rows`, "list", error.limit);
  };
  const cap = `More than ${options.max} is an error, not a shorter list.`;
  return {
    type,
    list: true,
    description: description ? `${description} ${cap}` : cap,
    sizes: { listSize: Math.min(options.max, TYPICAL_LIST) },
    resolve: (record, _, context) =>
      listRelated(api.scope(context), relation, record).catch(tooLong),
  };
}
