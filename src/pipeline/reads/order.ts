import { refuse } from "../../errors/definition-error.js";
import { named } from "../../expression/build.js";
import type { SortKey } from "../../postgres/reads/keyset.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { valueOf } from "../../resource/reads.js";
import { type Resources, secure } from "./access.js";

export interface NamedSortKey extends SortKey {
  readonly name: string;
}

/** The order for names such as `["-score", "title"]`. The primary key settles ties. */
export function orderOf(
  resources: Resources,
  { model, reads, tenancy }: ResourceDefinition,
  sort: readonly string[],
): NamedSortKey[] {
  const directions = new Map<string, boolean>();
  const add = (name: string, descending: boolean) =>
    directions.set(name, directions.get(name) ?? descending);

  for (const term of sort) add(term.replace(/^-/, ""), term.startsWith("-"));
  // In the direction of the key before it, so that one index can serve both.
  const tiesDescend = [...directions.values()].at(-1) ?? false;
  for (const field of model.primaryKey) if (field !== tenancy?.field) add(field.name, tiesDescend);

  return [...directions].map(([name, descending]) => {
    const value = secure(resources, valueOf(reads, named(model), name));
    const { kind, native, list } = value.type;
    if (list || kind === "json" || kind === "object" || native === "xml") {
      refuse(`"${name}" has no order to sort by.`);
    }
    return { name, value, descending };
  });
}
