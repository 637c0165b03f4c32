/**
 * Renumbers a list around one row. A unique index is checked row by row, so rows cannot be shifted
 * in place: `park` moves those that must move to beyond the end, and `settle` brings them back.
 */
import { clientDefault } from "../model/defaults.js";
import type { Field } from "../model/metadata.js";
import type { Model } from "../model/model.js";
import type { WireRow } from "../model/wire.js";
import type { Ordering } from "../resource/definition.js";
import { columnList, columnOf, quote, tableOf } from "./names.js";
import { Parameters } from "./parameters.js";
import { type Client, jsonList, run } from "./session.js";
import { fromText, wireRow } from "./values.js";

interface Parking {
  /** Any row that has the list's scope. */
  readonly list: WireRow;
  /** The row that is being placed or removed, if it exists yet. */
  readonly subject: WireRow | undefined;
  /** The position to leave free. Undefined, or one past the end, means last. */
  readonly gap: string | undefined;
}

interface Parked {
  /** The free position. */
  readonly gap: number;
  /** How far the rows were moved; zero if none was. */
  readonly lift: number;
}

export function orderedList(model: Model, { position, scope }: Ordering) {
  const [table, column] = [tableOf(model), quote(position.column)];

  const matches = <S>(
    parameters: Parameters<S>,
    fields: readonly Field[],
    row: (source: S) => WireRow | undefined,
  ) =>
    fields
      .map((field) => {
        const text = parameters.add((source) => row(source)?.[model.indexOf(field.name)] ?? null);
        const [stored, value] = [columnOf("stored", field), fromText(text, field.type)];
        return field.type.nullable
          ? `(${stored} = ${value} OR ${stored} IS NULL AND ${value} IS NULL)`
          : `${stored} = ${value}`;
      })
      .join(" AND ") || "true";

  const parking = new Parameters<Parking>();
  const key = columnList(model.primaryKey, "stored");
  const otherKey = model.primaryKey.map((_, index) => `key${index}`);
  const park = parking.statement(`WITH list AS (
  SELECT ${model.primaryKey.map((field, index) => `${columnOf("stored", field)} AS key${index}`).join(", ")},
    stored.${column} AS position, (${matches(parking, model.primaryKey, ({ subject }) => subject)}) IS TRUE AS subject
  FROM ${table} AS stored WHERE ${matches(parking, scope, ({ list }) => list)}
), others AS (
  SELECT *, row_number() OVER (ORDER BY position, ${otherKey.join(", ")}) AS rank FROM list WHERE NOT subject
), bounds AS (
  SELECT LEAST(${parking.add(({ gap }) => gap ?? null)}::int8, count(*) FILTER (WHERE NOT subject) + 1) AS gap,
    GREATEST(max(position), count(*)) + 1 AS lift
  FROM list
), parked AS (
  UPDATE ${table} AS stored SET ${column} = others.rank + (others.rank >= bounds.gap)::int4 + bounds.lift
  FROM others, bounds
  WHERE (${key}) = (${otherKey.map((name) => `others.${name}`).join(", ")})
    AND others.position <> others.rank + (others.rank >= bounds.gap)::int4
  RETURNING 1
)
SELECT json_build_object('gap', gap, 'lift', CASE WHEN EXISTS (SELECT FROM parked) THEN lift ELSE 0 END)::text AS json
FROM bounds`);

  const settling = new Parameters<{ list: WireRow; lift: number }>();
  const lift = `${settling.add((source) => String(source.lift))}::int8`;
  const touched = model.fields.flatMap((field) => {
    if (!field.updatedAt) return [];
    const now = settling.add(() => clientDefault({ ...field, default: undefined }, new Date()));
    return `, ${quote(field.column)} = ${fromText(now, field.type)}`;
  });
  const settle = settling.statement(`WITH settled AS (
  UPDATE ${table} AS stored SET ${column} = stored.${column} - ${lift}${touched.join("")}
  WHERE ${matches(settling, scope, ({ list }) => list)} AND stored.${column} > ${lift}
  RETURNING ${wireRow("stored", model.fields)} AS after
)
SELECT ${jsonList("after", "settled")}::text AS json`);

  return {
    sql: { park: park.text, settle: settle.text },
    park: (client: Client, source: Parking) => run<Parked, Parking>(client, park, source),
    /** Returns the rows that have moved. */
    settle: (client: Client, list: WireRow, { lift }: Parked): Promise<WireRow[]> =>
      lift === 0 ? Promise.resolve([]) : run(client, settle, { list, lift }),
  };
}

export type OrderedList = ReturnType<typeof orderedList>;
