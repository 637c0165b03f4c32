import type { DataModel, Field, ModelMetadata, RelationMetadata } from "./metadata.js";

/** A way from the rows of one model to those of another. */
export interface Relation extends Omit<RelationMetadata, "target" | `${string}Fields`> {
  readonly source: Model;
  readonly target: Model;
  readonly sourceFields: readonly Field[];
  readonly targetFields: readonly Field[];
}

/** A record by field name, with values as the Prisma client reads them. */
export type Values = Record<string, unknown>;

/** A Prisma model, linked to its neighbours. */
export class Model {
  readonly name: string;
  readonly description: string | undefined;
  readonly schema: string | undefined;
  readonly table: string;
  readonly fields: readonly Field[];
  readonly keys: readonly (readonly Field[])[];
  readonly partialKeys: readonly (readonly Field[])[];
  readonly primaryKey: readonly Field[];
  readonly relations = new Map<string, Relation>();
  /** The foreign keys of any model that point at this one. */
  readonly referencedBy: Relation[] = [];
  readonly #indexes: Map<string, number>;

  constructor(metadata: ModelMetadata) {
    this.name = metadata.name;
    this.description = metadata.description;
    this.schema = metadata.schema;
    this.table = metadata.table;
    this.fields = metadata.fields;
    this.#indexes = new Map(this.fields.map(({ name }, index) => [name, index]));
    this.keys = metadata.keys.map((key) => key.map((name) => this.field(name)));
    this.partialKeys = metadata.partialKeys.map((key) => key.map((name) => this.field(name)));
    this.primaryKey = this.keys[0] ?? [];
  }

  indexOf(name: string): number {
    return this.#indexes.get(name) ?? -1;
  }

  findField(name: string): Field | undefined {
    return this.fields[this.indexOf(name)];
  }

  field(name: string): Field {
    const field = this.findField(name);
    if (field) return field;
    throw new TypeError(`${this.name} has no field "${name}". Its fields: ${names(this.fields)}.`);
  }

  relation(name: string): Relation {
    const relation = this.relations.get(name);
    if (relation) return relation;
    const known = names([...this.relations.values()]) || "none";
    throw new TypeError(`${this.name} has no relation "${name}". Its relations: ${known}.`);
  }
}

export const names = (items: readonly { name: string }[]) =>
  items.map(({ name }) => name).join(", ");

export const sameMembers = <T>(a: readonly T[], b: readonly T[]) =>
  a.length === b.length && a.every((item) => b.includes(item));

/** Pairs each field of a relation's source with the field of its target that it equals. */
export const linkedFields = (relation: Relation) =>
  relation.sourceFields.flatMap((source, index) => {
    const target = relation.targetFields[index];
    return target ? [{ source, target }] : [];
  });

/** The same foreign key or join table, followed the other way. */
export function reverse(relation: Relation): Relation {
  const { source, target, sourceFields, targetFields, ownsKey, joinTable } = relation;
  const declared = [...target.relations.values()].find(
    (other) =>
      other.target === source &&
      other.joinTable?.table === joinTable?.table &&
      (joinTable ? other !== relation : other.ownsKey !== ownsKey) &&
      sameMembers(other.sourceFields, targetFields) &&
      sameMembers(other.targetFields, sourceFields),
  );
  // The other side may be left out of the client with @ignore.
  return (
    declared ?? {
      name: source.name,
      source: target,
      target: source,
      sourceFields: targetFields,
      targetFields: sourceFields,
      ownsKey: !ownsKey,
      many: ownsKey,
      optional: true,
    }
  );
}

export function linkModels(dataModel: DataModel): ReadonlyMap<string, Model> {
  const models = new Map(dataModel.models.map((metadata) => [metadata.name, new Model(metadata)]));
  for (const { name, relations } of dataModel.models) {
    for (const metadata of relations) {
      const [source, target] = [models.get(name), models.get(metadata.target)];
      if (!source || !target) continue;
      const relation: Relation = {
        ...metadata,
        source,
        target,
        sourceFields: metadata.sourceFields.map((field) => source.field(field)),
        targetFields: metadata.targetFields.map((field) => target.field(field)),
      };
      source.relations.set(relation.name, relation);
      if (relation.ownsKey) target.referencedBy.push(relation);
    }
  }
  return models;
}
