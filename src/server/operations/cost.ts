import {
  getNamedType,
  isInterfaceType,
  isObjectType,
  Kind,
  type FieldNode,
  type GraphQLNamedType,
  type GraphQLSchema,
  type OperationDefinitionNode,
  type SelectionSetNode,
  type ValueNode,
} from "graphql";
import { dig } from "../../errors/log.js";
import type { Fragments } from "./shape.js";

export type Variables = Readonly<Record<string, unknown>> | null | undefined;

/** Known in advance, unless a variable gives a page size. */
type Amount = number | ((variables: Variables) => number);

const evaluate = (amount: Amount, variables: Variables) =>
  typeof amount === "number" ? amount : amount(variables);

function combine(a: Amount, b: Amount, operator: (a: number, b: number) => number): Amount {
  if (typeof a === "number" && typeof b === "number") return operator(a, b);
  return (variables) => operator(evaluate(a, variables), evaluate(b, variables));
}

const add = (a: Amount, b: Amount) => combine(a, b, (x, y) => x + y);
// An empty page costs nothing, even where its items' cost overflows to Infinity.
const multiply = (a: Amount, b: Amount) => combine(a, b, (x, y) => (x === 0 ? 0 : x * y));

/** Stands for a page size that was not given, or is no size at all and so will be refused. */
const ABSENT = -1;

/**
 * Prepares the estimate of how many values a valid operation returns. A field counts 1, plus its
 * children once for each item that its `extensions.sluice` says it holds.
 */
export function prepareCost(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  fragments: Fragments,
): (variables: Variables) => number {
  function selectionCost(set: SelectionSetNode, type?: GraphQLNamedType | null): Amount {
    const costs = set.selections.map((node) => {
      if (node.kind === Kind.FIELD) return fieldCost(node, type);
      const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : fragments.get(node.name.value);
      if (!fragment) return 0;
      const condition = fragment.typeCondition?.name.value;
      return selectionCost(fragment.selectionSet, condition ? schema.getType(condition) : type);
    });
    return costs.reduce(add, 0);
  }

  function fieldCost(node: FieldNode, parent?: GraphQLNamedType | null): Amount {
    if (!node.selectionSet) return 1;
    const hasFields = isObjectType(parent) || isInterfaceType(parent);
    const field = hasFields ? parent.getFields()[node.name.value] : undefined;
    const children = selectionCost(node.selectionSet, getNamedType(field?.type));
    return add(1, multiply(itemCount(node, field?.extensions.sluice), children));
  }

  function itemCount(node: FieldNode, sizes: unknown): Amount {
    const pageSize = dig(sizes, "pageSize");
    const listSize = dig(sizes, "listSize");
    if (typeof pageSize !== "number") return typeof listSize === "number" ? listSize : 1;
    const argument = (name: string) =>
      givenSize(node.arguments?.find((given) => given.name.value === name)?.value);
    return combine(argument("first"), argument("last"), (first, last) =>
      first < 0 && last < 0 ? pageSize : Math.max(first, last),
    );
  }

  function givenSize(value: ValueNode | undefined): Amount {
    if (value?.kind === Kind.INT) return Number(value.value);
    if (value?.kind !== Kind.VARIABLE) return ABSENT;
    const name = value.name.value;
    const definition = operation.variableDefinitions?.find((v) => v.variable.name.value === name);
    const byDefault = givenSize(definition?.defaultValue);
    return (variables) => {
      if (!variables || !Object.hasOwn(variables, name)) return evaluate(byDefault, variables);
      const size = variables[name];
      return typeof size === "number" ? size : ABSENT;
    };
  }

  const cost = selectionCost(operation.selectionSet, schema.getRootType(operation.operation));
  return (variables) => evaluate(cost, variables);
}
