import { refuse } from "../errors/definition-error.js";
import { type Model, names } from "../model/model.js";
import type { LinkWrite, NestedWrite, ResourceDefinition } from "./definition.js";

export interface NestedOptions {
  readonly relation?: string;
  readonly link?: NestedWrite["link"];
}

export function nestedWrite(
  parent: Model,
  input: string,
  resource: ResourceDefinition,
  actionName: string,
  { relation: relationName, link }: NestedOptions,
): NestedWrite {
  const candidates = [...parent.relations.values()].filter(
    ({ name, target, ownsKey, joinTable }) =>
      target === resource.model && !ownsKey && !joinTable && name === (relationName ?? name),
  );
  const [relation] = candidates;
  if (!relation) refuse(`nested() needs a relation whose foreign key is in ${resource.name}.`);
  if (candidates.length > 1) refuse(`nested() needs { relation }, one of ${names(candidates)}.`);

  const action = resource.actions.get(actionName);
  if (!action || action.kind === "generic") {
    refuse(`${resource.name} has no write action "${actionName}".`);
  }
  if (link && action.kind !== "update") refuse(`link: "${link}" needs an update action.`);
  if (link === "disconnect" && !relation.targetFields.some(({ type }) => type.nullable)) {
    refuse(
      `${resource.name} cannot be disconnected, as (${names(relation.targetFields)}) is required.`,
    );
  }
  return { input, relation, resource, action, link };
}

export function linkWrite(model: Model, input: string, name: string, link: LinkWrite["link"]) {
  const relation = model.relation(name);
  if (!relation.joinTable) {
    refuse(`${link}() is for implicit many-to-many relations; for "${name}", use nested().`);
  }
  return { input, relation, link };
}
