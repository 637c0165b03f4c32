import {
  getNamedType,
  getNullableType,
  isAbstractType,
  isInputObjectType,
  isListType,
  isNonNullType,
  isObjectType,
  Kind,
  OperationTypeNode,
  type DocumentNode,
  type FieldNode,
  type GraphQLField,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLSchema,
  type GraphQLType,
  type OperationDefinitionNode,
  type SelectionSetNode,
  type ValueNode,
} from "graphql";
import { fragmentsOf } from "./shape.js";

/** The generated code has a branch for each field of each type that a value could have. */
const MAX_BRANCHES = 1_000;

export interface OperationSource {
  schema: GraphQLSchema;
  document: DocumentNode;
  node: OperationDefinitionNode;
}

/** What compiling an operation involves. */
export interface Survey {
  branches: number;
  types: Set<GraphQLNamedType>;
  /** By the name that graphql-jit files their resolvers under. */
  fields: Map<string, GraphQLField<unknown, unknown>>;
  /** Variables that graphql-jit mishandles unless they have a value: it makes null of omitted. */
  neededVariables: Set<string>;
}

/** Surveys a valid operation, unless it is one that graphql-jit is known to get wrong. */
export function survey({ schema, document, node }: OperationSource): Survey | undefined {
  const fragments = fragmentsOf(document);
  const found: Survey = {
    branches: 0,
    types: new Set(),
    fields: new Map(),
    neededVariables: new Set(),
  };

  function acceptsSelections(set: SelectionSetNode, type: GraphQLObjectType): boolean {
    return set.selections.every((selection) => {
      // It loses @skip and @include conditions on fields that are selected twice.
      if (selection.directives?.length) return false;
      if (selection.kind === Kind.FIELD) return acceptsField(selection, type);
      const fragment =
        selection.kind === Kind.INLINE_FRAGMENT ? selection : fragments.get(selection.name.value);
      if (!fragment) return false;
      const condition = schema.getType(fragment.typeCondition?.name.value ?? type.name);
      const applies = isAbstractType(condition)
        ? schema.isSubType(condition, type)
        : condition === type;
      return !applies || acceptsSelections(fragment.selectionSet, type);
    });
  }

  function acceptsField(selection: FieldNode, parent: GraphQLObjectType): boolean {
    const { name, alias, selectionSet } = selection;
    // It joins the keys of a path with underscores, and takes the result to be unique.
    if (++found.branches > MAX_BRANCHES || alias?.value.includes("_")) return false;
    if (name.value === "__typename") return true;
    const field = parent.getFields()[name.value];
    const key = parent.name + name.value;
    // Introspection is not among a type's fields, and is too rare to be worth compiling.
    if (!field || (found.fields.get(key) ?? field) !== field) return false;
    found.fields.set(key, field);

    for (const { name, value } of selection.arguments ?? []) {
      const type = field.args.find((argument) => argument.name === name.value)?.type;
      const optionalVariable = value.kind === Kind.VARIABLE && !isNonNullType(type);
      if (!optionalVariable && !acceptsValue(value, type)) return false;
    }

    const type = getNamedType(field.type);
    const concrete = isAbstractType(type) ? schema.getPossibleTypes(type) : [type];
    found.types.add(type);
    return concrete.every((one) => {
      found.types.add(one);
      return !selectionSet || !isObjectType(one) || acceptsSelections(selectionSet, one);
    });
  }

  function acceptsValue(value: ValueNode, expected: GraphQLType | undefined): boolean {
    if (value.kind === Kind.VARIABLE) found.neededVariables.add(value.name.value);
    if (value.kind === Kind.LIST) {
      const list = getNullableType(expected);
      return isListType(list) && value.values.every((item) => acceptsValue(item, list.ofType));
    }
    if (value.kind !== Kind.OBJECT) return true;
    // Otherwise it is a scalar such as JSON, inside which variables would be lost.
    const input = getNamedType(expected);
    return (
      isInputObjectType(input) &&
      value.fields.every((f) => acceptsValue(f.value, input.getFields()[f.name.value]?.type))
    );
  }

  const root = schema.getRootType(node.operation);
  if (!root || node.operation === OperationTypeNode.SUBSCRIPTION) return undefined;
  if (node.operation === OperationTypeNode.MUTATION && !hasOneField(node)) return undefined;
  // It would find a value for an omitted `$toString`.
  if (node.variableDefinitions?.some(({ variable }) => variable.name.value in {})) return undefined;
  return acceptsSelections(node.selectionSet, root) ? found : undefined;
}

/** After a non-null mutation fails, graphql-jit would go on to run the next. */
function hasOneField({ selectionSet: { selections } }: OperationDefinitionNode): boolean {
  const fields = selections.filter((s) => s.kind !== Kind.FIELD || s.name.value !== "__typename");
  return fields.length === 1 && fields[0]?.kind === Kind.FIELD;
}
