/** The types of a resource's declared filters and sorts. */
import { named } from "../expression/build.js";
import type { Relation } from "../model/model.js";
import type { ValueType } from "../model/value-type.js";
import { resourceOf } from "../pipeline/reads/access.js";
import { filterOperators } from "../pipeline/reads/filter-operators.js";
import type { ResourceDefinition } from "../resource/definition.js";
import { valueOf } from "../resource/reads.js";
import type { Api } from "./api.js";
import { type InputSpec, mapValues } from "./fields.js";
import { inputsOf, leafType } from "./values.js";

const optional = (type: string, description?: string, list = false): InputSpec => ({
  type,
  list,
  nullable: true,
  description,
});

function valueFilter({ registry }: Api, type: ValueType): string {
  const name = `${leafType(registry, type)}${type.list ? "List" : ""}Filter`;
  const description = "All that is given must hold. A comparison with a null value does not.";
  return registry.input({ name, by: `the filter ${name}`, description }, () => {
    const operands = mapValues(filterOperators(type), (it) => ({ ...it.operand, nullable: true }));
    return inputsOf(registry, operands);
  });
}

function relationFilter(api: Api, relation: Relation): string {
  const target = resourceOf(api.runtime.resources, relation.target);
  if (!relation.many) return filterType(api, target);
  const claim = { name: `${target.name}ListFilter`, by: `the filter of lists of ${target.name}` };
  return api.registry.input(claim, () => {
    const each = optional(filterType(api, target));
    return { some: each, every: each, none: each };
  });
}

export function filterType(api: Api, { name, model, reads }: ResourceDefinition): string {
  const claim = { name: `${name}Filter`, by: `the filter of ${name}` };
  return api.registry.input({ ...claim, description: "All that is given must hold." }, (self) => {
    const members = reads.filters.map((member): [string, InputSpec] => {
      const relation = model.relations.get(member);
      const type = relation
        ? relationFilter(api, relation)
        : valueFilter(api, valueOf(reads, named(model), member).type);
      return [member, optional(type)];
    });
    return {
      ...Object.fromEntries(members),
      and: optional(self, "Each of these must hold.", true),
      or: optional(self, "At least one of these must hold.", true),
      not: optional(self, "This must not hold."),
    };
  });
}

const screaming = (name: string) => name.replace(/(?<=[a-z\d])(?=[A-Z])/g, "_").toUpperCase();

export function sortType({ registry }: Api, { name, reads }: ResourceDefinition): string {
  const values = reads.sorts.flatMap((field): [string, { value: string }][] => [
    [`${screaming(field)}_ASC`, { value: field }],
    [`${screaming(field)}_DESC`, { value: `-${field}` }],
  ]);
  const description = "Nulls come last when ascending, and first when descending.";
  const claim = { name: `${name}Sort`, by: `the sorts of ${name}`, description };
  return registry.enum(claim, Object.fromEntries(values));
}
