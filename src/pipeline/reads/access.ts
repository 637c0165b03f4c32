/** What a caller can reach from one resource's rows, and expressions that see no more than that. */
import { refuse } from "../../errors/definition-error.js";
import { and, constant, isConstant } from "../../expression/build.js";
import type { Node, Operator, RowSource } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import type { Model, Relation } from "../../model/model.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { anyone } from "../../resource/policy.js";
import { inTenant, isFieldReadable, isReadable, isShown } from "../../resource/visibility.js";

export type Resources = ReadonlyMap<Model, ResourceDefinition>;

/** A model without a resource has no policy, and so is closed. */
export const resourceOf = (resources: Resources, model: Model): ResourceDefinition =>
  resources.get(model) ??
  refuse(
    `it reads ${model.name}, which is closed as it has no resource in this app. ` +
      `Declare one with a read policy, and pass it to createApp.`,
  );

const areReadable = (resource: ResourceDefinition, fields: readonly Field[], row: RowSource) =>
  and(...fields.map((field) => isFieldReadable(resource, field, row)));

/** Finding a row by some fields tells their values, so the caller must be able to read them. */
export const isFoundBy = (resource: ResourceDefinition, key: readonly Field[], row: RowSource) =>
  and(isReadable(resource, row), isShown(resource, row), areReadable(resource, key, row));

/** Whether everyone who has a row of the source is sure to see the row that it leads to. */
export function alwaysLeadsToRow(resources: Resources, relation: Relation): boolean {
  const source = resourceOf(resources, relation.source);
  const target = resourceOf(resources, relation.target);
  const rule = target.rules.read.source;
  const waysIn = [source.rules.read, ...[...source.reads.named.values()].map((it) => it.rule)];
  const sameRule = typeof rule === "function" && waysIn.every((it) => !it || it.source === rule);
  return (
    !relation.optional &&
    !target.archive?.hide &&
    (rule === anyone || sameRule) &&
    (!target.tenancy || target.tenancy.from === source.tenancy?.from) &&
    !relation.sourceFields.some((field) => source.fieldRules.has(field)) &&
    !relation.targetFields.some((field) => target.fieldRules.has(field))
  );
}

const NEVER_NULL: readonly Operator[] = ["isNull", "holds", "distinct", "differs", "size"];
const PASSES_OVER_NULL: readonly Operator[] = ["coalesce", "least", "greatest"];

const isNullable = ({ type }: Node) => type.nullable === true;
const nullableIf = <N extends Node>(nullable: boolean, node: N): N =>
  nullable ? { ...node, type: { ...node.type, nullable } } : node;

/**
 * The expression over the data as the caller sees it: related rows that they may not read are
 * absent, and fields that they may not read are NULL. The rules go into the tree itself, so that
 * they still see every row, and any statement can use the result.
 *
 * With `inHand`, the named row is a record whose hidden fields are null already.
 */
export function secure(resources: Resources, expression: Node, inHand = false): Node {
  const fieldsShow = (row: RowSource, fields: readonly Field[]) =>
    (row.kind === "named" ? inHand : row.trusted)
      ? constant(true)
      : areReadable(resourceOf(resources, row.model), fields, row);

  function linkShows(row: RowSource): Node {
    if (row.kind === "named") return constant(true);
    const target = resourceOf(resources, row.model);
    const found = row.trusted
      ? and(inTenant(target, row), isShown(target, row))
      : isFoundBy(target, row.relation.targetFields, row);
    return and(rowShows(row.from), fieldsShow(row.from, row.relation.sourceFields), found);
  }

  // An aggregate's filter has already left out the rows that do not show.
  const rowShows = (row: RowSource) => (row.kind === "one" ? linkShows(row) : constant(true));

  function visit(node: Node): Node {
    switch (node.kind) {
      case "column": {
        const condition = and(rowShows(node.row), fieldsShow(node.row, [node.field]));
        const hasRule = resourceOf(resources, node.row.model).fieldRules.has(node.field);
        if (isConstant(condition, true)) return nullableIf(hasRule, node);
        const type = { ...node.type, nullable: true };
        const no: Node = { kind: "literal", value: null, type };
        return { kind: "when", condition, yes: node, no, type };
      }
      case "aggregate": {
        const filter = and(linkShows(node.each), visit(node.filter ?? constant(true)));
        return { ...node, filter, value: node.value && visit(node.value) };
      }
      case "when": {
        const [condition, yes, no] = [visit(node.condition), visit(node.yes), visit(node.no)];
        return nullableIf(isNullable(yes) || isNullable(no), { ...node, condition, yes, no });
      }
      case "call":
      case "fragment": {
        const operands = node.operands.map(visit);
        const secured = { ...node, operands };
        if (node.kind === "call" && NEVER_NULL.includes(node.operator)) return secured;
        if (node.kind === "call" && PASSES_OVER_NULL.includes(node.operator)) {
          return nullableIf(operands.every(isNullable), secured);
        }
        const before = node.operands.map(isNullable);
        const gainedNull = operands.some((operand, index) => isNullable(operand) && !before[index]);
        return nullableIf(gainedNull, secured);
      }
      default:
        return node;
    }
  }
  return visit(expression);
}
