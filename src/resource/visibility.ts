/** The conditions under which a caller sees a row or a field. Reads and writes share them. */
import { and, column, compare, constant, input, isNull } from "../expression/build.js";
import type { Caller, Node, RowSource } from "../expression/node.js";
import { castOrNull } from "../model/cast.js";
import type { Field } from "../model/metadata.js";
import type { ResourceDefinition, Tenancy } from "./definition.js";
import { ruleCondition } from "./policy.js";

/** The caller's tenant, or null if they have none. */
export function tenantOf({ field, from }: Tenancy, { tenant, actor }: Caller): unknown {
  const value = tenant ?? actor?.[from];
  return value === "" ? null : castOrNull(value, field.type);
}

export const tenantValue = (tenancy: Tenancy): Node =>
  input(`${tenancy.from} as ${tenancy.field.type.native}`, tenancy.field.type, ({ caller }) =>
    tenantOf(tenancy, caller),
  );

/** Whether the row belongs to the caller's tenant. */
export const inTenant = ({ tenancy }: ResourceDefinition, row: RowSource): Node =>
  tenancy ? compare("eq", column(row, tenancy.field), tenantValue(tenancy)) : constant(true);

/** Whether the read policy lets the caller see the row, leaving tenancy aside. */
export const passesReadPolicy = ({ name, rules }: ResourceDefinition, row: RowSource): Node =>
  ruleCondition(rules.read, `reads ${name}`, row);

/** Whether the caller may read the row, archived or not. */
export const isReadable = (resource: ResourceDefinition, row: RowSource): Node =>
  and(inTenant(resource, row), passesReadPolicy(resource, row));

/** False for an archived row of a resource that hides them. */
export const isShown = ({ archive }: ResourceDefinition, row: RowSource): Node =>
  archive?.hide ? isNull(column(row, archive.field)) : constant(true);

/** Whether the caller may read one field of a row that they may read. */
export function isFieldReadable(resource: ResourceDefinition, field: Field, row: RowSource): Node {
  const rule = resource.fieldRules.get(field);
  return rule ? ruleCondition(rule, `reads ${resource.name}.${field.name}`, row) : constant(true);
}
