import { refuse, within } from "../../errors/definition-error.js";
import { named } from "../../expression/build.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { valueOf } from "../../resource/reads.js";
import { resourceOf, type Resources, secure } from "./access.js";
import { filterOperators } from "./filter-operators.js";
import { CONNECTIVES } from "./filter.js";
import { orderOf } from "./order.js";

/** Refuses reads that cannot work among these resources, such as one into a closed model. */
export function verifyReads(resources: Resources): void {
  for (const resource of resources.values()) {
    const { model, reads, actions, exposedRelations } = resource;
    const check = (member: string, verify: () => unknown) =>
      within(`${model.name}.${member}`, verify);

    for (const { name, target } of exposedRelations) {
      check(name, () => resourceOf(resources, target));
    }
    for (const { name, of } of reads.calculations.values()) {
      check(name, () => secure(resources, of(named(model))));
    }
    for (const name of reads.filters) check(name, () => verifyFilter(resources, resource, name));
    if (reads.sorts.length + reads.defaultSort.length > 0) {
      check("list", () => orderOf(resources, resource, [...reads.sorts, ...reads.defaultSort]));
    }
    for (const { name, where, sort = [] } of reads.named.values()) {
      check(name, () => {
        if (actions.has(name)) refuse("an action and a read have this name; rename one of them.");
        secure(resources, where);
        orderOf(resources, resource, sort);
      });
    }
  }
}

function verifyFilter(resources: Resources, { model, reads }: ResourceDefinition, name: string) {
  if (CONNECTIVES.includes(name)) refuse(`"${name}" joins filters, so it cannot be filtered by.`);
  const relation = model.relations.get(name);
  if (!relation) filterOperators(valueOf(reads, named(model), name).type);
  else if (resourceOf(resources, relation.target).reads.filters.length === 0) {
    refuse(`to filter by it, give ${relation.target.name} a list: { filter: [...] } of its own.`);
  }
}
