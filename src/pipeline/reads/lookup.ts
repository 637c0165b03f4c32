/** Reads that need no paging: by a key, along a relation, and of calculated fields. */
import { TooManyRows } from "../../errors/built-in.js";
import { reachOf } from "../../expression/analyze.js";
import { named } from "../../expression/build.js";
import { castOrNull } from "../../model/cast.js";
import type { Field } from "../../model/metadata.js";
import type { Model, Relation, Values } from "../../model/model.js";
import { fromWire, toWire, type WireRow } from "../../model/wire.js";
import { evaluator } from "../../postgres/evaluate.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import type { Calculation } from "../../resource/read-builder.js";
import { isFoundBy, resourceOf, type Resources, secure } from "./access.js";
import { orderOf } from "./order.js";
import { prepared } from "./prepared.js";
import { recordsBatch, wiresOf } from "./records.js";
import type { Batch, ReadScope } from "./scope.js";

/** From values of some of a model's fields to the rows that have them. With none, to every row. */
export const byFields = (model: Model, fields: readonly Field[]): Relation => ({
  name: model.name,
  source: model,
  target: model,
  sourceFields: fields,
  targetFields: fields,
  many: fields.length === 0,
  optional: true,
  ownsKey: false,
});

/** The fields of a key that a caller gives. The tenant comes from the actor. */
export const givenFields = ({ tenancy }: ResourceDefinition, key: readonly Field[]) =>
  key.filter((field) => field !== tenancy?.field);

function maxOf(resources: Resources, relation: Relation) {
  const options = resourceOf(resources, relation.source).reads.relations.get(relation);
  return typeof options === "object" ? options.max : 1;
}

const batchAlong = prepared((resources, relation: Relation) => {
  const target = resourceOf(resources, relation.target);
  const where = isFoundBy(target, relation.targetFields, named(target.model));
  const order = relation.many ? orderOf(resources, target, target.reads.defaultSort) : [];
  const limit = relation.many ? maxOf(resources, relation) + 1 : 1;
  return recordsBatch(target, { relation, where }, { order, limit });
});

async function follow(scope: ReadScope, relation: Relation, key: WireRow) {
  const { resources } = scope.runtime;
  const allowed = resourceOf(resources, relation.target).rules.read.allows(scope.caller);
  return allowed && !key.includes(null) ? scope.load(batchAlong(resources, relation), key) : [];
}

const keyRelation = prepared((resources, key: readonly Field[]) => {
  const owner = [...resources.values()].find(({ model }) => model.keys.includes(key));
  if (!owner) throw new RangeError("Expected a unique key of one of the app's resources.");
  return { ...byFields(owner.model, givenFields(owner, key)), many: false };
});

/** The record with these values in one of its model's keys. A malformed value matches no row. */
export async function findByKey(scope: ReadScope, key: readonly Field[], values: Values) {
  const relation = keyRelation(scope.runtime.resources, key);
  const wires = relation.sourceFields.map(({ name, type }) =>
    toWire(castOrNull(values[name], type), type),
  );
  return (await follow(scope, relation, wires))[0]?.record ?? null;
}

export const keyFor = (relation: Relation, record: Values) =>
  wiresOf(relation.source, record, relation.sourceFields);

export async function findRelated(scope: ReadScope, relation: Relation, record: Values) {
  return (await follow(scope, relation, keyFor(relation, record)))[0]?.record ?? null;
}

/** Throws TooManyRows rather than cut the list short. */
export async function listRelated(scope: ReadScope, relation: Relation, record: Values) {
  const found = await follow(scope, relation, keyFor(relation, record));
  const limit = maxOf(scope.runtime.resources, relation);
  if (found.length > limit) throw new TooManyRows({ limit });
  return found.map((each) => each.record);
}

/** A calculated field, for records whose hidden fields are null. */
export function calculator(resources: Resources, model: Model, calculation: Calculation) {
  const node = secure(resources, calculation.of(named(model)), true);
  // Only the fields that it reads go back to the database.
  const fields = [...reachOf(model, [node]).fields];
  const places = model.fields.map((field) => fields.indexOf(field));
  const evaluate = evaluator(model, [node]);
  const batch: Batch<WireRow> = {
    run(client, { caller, keys }) {
      const rows = keys.map((key) => places.map((index) => key[index] ?? null));
      return evaluate(client, { caller, args: {}, rows });
    },
  };
  return {
    type: node.type,
    calculate: async (scope: ReadScope, record: Values) => {
      const [wire] = await scope.load(batch, wiresOf(model, record, fields));
      return fromWire(wire, node.type);
    },
  };
}
