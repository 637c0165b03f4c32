import type { DMMF } from "@prisma/generator-helper";
import type { ModelMetadata, ReferentialAction, RelationMetadata } from "../metadata.js";
import { sameMembers } from "../model.js";
import type { EnumType } from "../value-type.js";
import { describeField } from "./field.js";
import { SchemaSource } from "./source.js";

function describeEnum(definition: DMMF.DatamodelEnum, source: SchemaSource): EnumType {
  const { name, dbName, documentation, values } = definition;
  return {
    name,
    description: documentation,
    database: { schema: source.schemaOf(name), name: dbName ?? name },
    values: values.map((value: DMMF.EnumValue & { documentation?: string }) => ({
      name: value.name,
      stored: value.dbName ?? value.name,
      description: value.documentation,
    })),
  };
}

const isScalar = ({ kind }: DMMF.Field) => kind === "scalar" || kind === "enum";

/** The client leaves out Unsupported and @ignore fields, so a key that has one is of no use. */
const usable = (model: DMMF.Model) => (key: readonly string[]) =>
  key.length > 0 && key.every((name) => model.fields.some((f) => f.name === name && isScalar(f)));

function keysOf(model: DMMF.Model): (readonly string[])[] {
  const single = (flag: "isId" | "isUnique") =>
    model.fields.filter((field) => field[flag]).map(({ name }) => [name]);
  const nullable = (key: readonly string[]) =>
    Number(model.fields.some((field) => key.includes(field.name) && !field.isRequired));
  return [model.primaryKey?.fields ?? [], ...single("isId"), ...single("isUnique")]
    .concat(model.uniqueFields)
    .filter(usable(model))
    .sort((a, b) => nullable(a) - nullable(b));
}

const ACTIONS: readonly ReferentialAction[] = [
  "Cascade",
  "Restrict",
  "NoAction",
  "SetNull",
  "SetDefault",
];

function describeRelation(
  field: DMMF.Field,
  model: DMMF.Model,
  target: DMMF.Model,
): RelationMetadata | undefined {
  const other = target.fields.find((f) => f !== field && f.relationName === field.relationName);
  const common = {
    name: field.name,
    description: field.documentation,
    target: target.name,
    many: field.isList,
    optional: !field.isRequired,
  };
  if (field.relationFromFields?.length) {
    const declared = ACTIONS.find((action) => action === field.relationOnDelete);
    return {
      ...common,
      ownsKey: true,
      sourceFields: field.relationFromFields,
      targetFields: field.relationToFields ?? [],
      onDelete: declared ?? (field.isRequired ? "Restrict" : "SetNull"),
    };
  }
  if (!other) return undefined;
  if (other.relationFromFields?.length) {
    const sourceFields = other.relationToFields ?? [];
    return { ...common, ownsKey: false, sourceFields, targetFields: other.relationFromFields };
  }
  // Column A belongs to the side that sorts first, by model name and then by field name.
  const first = model === target ? field.name < other.name : model.name < target.name;
  return {
    ...common,
    ownsKey: false,
    sourceFields: keysOf(model)[0] ?? [],
    targetFields: keysOf(target)[0] ?? [],
    joinTable: {
      schema: (first ? model : target).schema ?? undefined,
      table: `_${field.relationName ?? ""}`,
      sourceColumn: first ? "A" : "B",
      targetColumn: first ? "B" : "A",
    },
  };
}

/** Gathers what Sluice needs from Prisma's account of a schema and from the schema's text. */
export function describeModels(datamodel: DMMF.Datamodel, text: string): ModelMetadata[] {
  const source = new SchemaSource(text);
  const enums = new Map(datamodel.enums.map((item) => [item.name, describeEnum(item, source)]));
  const models = new Map(datamodel.models.map((model) => [model.name, model]));

  return datamodel.models.map((model) => {
    const keys = keysOf(model);
    const relations = model.fields.flatMap((field) => {
      const target = field.kind === "object" ? models.get(field.type) : undefined;
      const relation = target && describeRelation(field, model, target);
      const linked =
        relation && usable(model)(relation.sourceFields) && usable(target)(relation.targetFields);
      return linked ? [relation] : [];
    });
    const identifies = (field: DMMF.Field) =>
      field.isId || relations.some((r) => r.ownsKey && r.sourceFields.includes(field.name));

    return {
      name: model.name,
      description: model.documentation,
      schema: model.schema ?? undefined,
      table: model.dbName ?? model.name,
      fields: model.fields.filter(isScalar).map((field) =>
        describeField(field, {
          enums,
          identifies: identifies(field),
          defaultDigits: () => source.defaultDigits(model.name, field.name),
        }),
      ),
      relations,
      keys,
      partialKeys: datamodel.indexes
        .filter((index) => index.model === model.name && index.type === "unique")
        .map((index) => index.fields.map(({ name }) => name))
        .filter((key) => usable(model)(key) && !keys.some((total) => sameMembers(total, key))),
    };
  });
}
