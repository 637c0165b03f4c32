import type { Field } from "../model/metadata.js";
import { names, sameMembers } from "../model/model.js";
import { findByKey, givenFields } from "../pipeline/reads/lookup.js";
import { findFirst } from "../pipeline/reads/page.js";
import type { ResourceDefinition } from "../resource/definition.js";
import type { NamedRead } from "../resource/read-builder.js";
import { lowerFirst } from "../resource/reads.js";
import type { Api } from "./api.js";
import { connectionField } from "./connections.js";
import { explain } from "./failures.js";
import type { FieldSpec } from "./fields.js";
import { objectType } from "./objects.js";
import { upperFirst } from "./registry.js";
import { inputsOf } from "./values.js";

/** Adds a resource's queries: one for each key that clients can know, its list and its named reads. */
export function addQueries(api: Api, resource: ResourceDefinition): void {
  const { name, plural, reads } = resource;
  for (const key of queryKeys(resource)) addGet(api, resource, key);
  if (reads.query !== undefined) {
    const fix = `set plural or list.query on ${name}`;
    api.registry.rootField(
      "Query",
      { name: reads.query, by: `the list of ${name}`, fix },
      {
        ...connectionField(api, { resource }, objectType(api, resource)),
        description: `The ${plural} that the caller may read.`,
      },
    );
  }
  for (const read of reads.named.values()) if (!read.internal) addNamedRead(api, resource, read);
}

/** Keys that differ only by the tenant make one query. */
function queryKeys(resource: ResourceDefinition) {
  const { model, exposedFields } = resource;
  const given = (key: readonly Field[]) => givenFields(resource, key);
  return model.keys
    .filter((key) => key === model.primaryKey || given(key).every((f) => exposedFields.includes(f)))
    .filter((key, at, keys) => keys.findIndex((it) => sameMembers(given(it), given(key))) === at);
}

function addGet(api: Api, resource: ResourceDefinition, key: readonly Field[]) {
  const fields = givenFields(resource, key);
  const by = fields.map(({ name }) => upperFirst(name)).join("And") || "Tenant";
  const name = lowerFirst(resource.name) + (key === resource.model.primaryKey ? "" : `By${by}`);
  const types = Object.fromEntries(fields.map((it) => [it.name, { ...it.type, nullable: false }]));
  api.registry.rootField(
    "Query",
    { name, by: `the look-up of ${resource.name} by (${names(key)})` },
    {
      type: objectType(api, resource),
      nullable: true,
      description: `Null if there is no such ${resource.name}, or the caller may not read it.`,
      args: inputsOf(api.registry, types),
      resolve: (_, args, context) => findByKey(api.scope(context), key, args).catch(explain),
    },
  );
}

function addNamedRead(api: Api, resource: ResourceDefinition, read: NamedRead) {
  const type = objectType(api, resource);
  const place = `${resource.name}.${read.name}`;
  const name = read.query ?? read.name + (read.kind === "list" ? resource.plural : resource.name);
  const field: FieldSpec =
    read.kind === "list"
      ? connectionField(api, { resource, read }, type)
      : {
          type,
          nullable: true,
          args: inputsOf(api.registry, read.args),
          resolve: (_, args, context) =>
            findFirst(api.scope(context), { resource, read }, args).catch(explain),
        };
  api.registry.rootField(
    "Query",
    { name, by: `the read ${place}`, fix: `call .named() on ${place}` },
    { ...field, description: read.description },
  );
}
