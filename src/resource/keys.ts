import { refuse } from "../errors/definition-error.js";
import type { Field } from "../model/metadata.js";
import { names, sameMembers } from "../model/model.js";
import type { ResourceDefinition } from "./definition.js";

/** The unique key that has the named fields, with or without the tenant. */
export function findKey(
  { model, tenancy }: Pick<ResourceDefinition, "model" | "tenancy">,
  given: string | readonly string[] | undefined,
  use: "lookup" | "upsert",
): readonly Field[] {
  if (given === undefined) return model.primaryKey;
  const fields = [given].flat().map((name) => model.field(name));
  const scoped = [...new Set([...fields, ...(tenancy ? [tenancy.field] : [])])];
  const keys = use === "upsert" ? [...model.keys, ...model.partialKeys] : model.keys;
  const matching = (wanted: readonly Field[]) => keys.find((key) => sameMembers(key, wanted));

  const key = matching(scoped) ?? matching(fields);
  if (!key) {
    const known = keys.map((each) => `(${names(each)})`).join(", ");
    refuse(`(${names(fields)}) is not a unique key of ${model.name}. Its keys: ${known}.`);
  }
  if (use === "upsert" && key.length < scoped.length) {
    refuse(
      `an upsert on (${names(key)}) could meet another tenant's row. ` +
        `Add @@unique([${names(scoped)}]) to ${model.name}.`,
    );
  }
  return key;
}
