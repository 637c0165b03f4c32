import type { Field } from "../model/metadata.js";
import { type Model, sameMembers } from "../model/model.js";
import { qualified, tableOf } from "./names.js";
import { type Client, queryJson } from "./session.js";

/** A constraint or a unique index, as the database has it. */
export interface Constraint {
  readonly kind: "unique" | "foreignKey" | "check" | "exclusion";
  /** The names that errors give: on a partitioned table, those of the partition. */
  readonly name: string;
  readonly tableName: string;
  /** The name that the user gave it. */
  readonly declaredName: string;
  readonly schema: string;
  /** The object id of its table, or of the partitioned table that this is part of. */
  readonly table: string;
  /** Includes those that an index's expressions and predicate read. */
  readonly columns: readonly string[];
  /** The columns of a unique index that ON CONFLICT can use. */
  readonly arbiter: readonly string[] | null;
  readonly predicate: string | null;
  readonly nullsEqual: boolean;
  readonly deferred: boolean;
  /** Set for a unique or exclusion constraint that can wait, whether or not it does by default. */
  readonly deferrable: boolean;
  /** The table that a foreign key refers to. */
  readonly references: string | null;
}

interface Table {
  readonly id: string | null;
  /** Whether code of the database's own sees each version of a row. */
  readonly reacts: boolean;
  readonly generatedColumns: boolean;
}

interface Snapshot {
  readonly timeZone: string;
  readonly isolation: string;
  readonly tables: readonly Table[];
  readonly constraints: readonly Constraint[];
}

const columnNames = (table: string, numbers: string) => `ARRAY(
  SELECT attname FROM unnest(${numbers}) WITH ORDINALITY AS listed(number, n)
  JOIN pg_attribute ON attrelid = ${table} AND attnum = number ORDER BY n)`;

const KEY_COLUMNS = "(i.indkey::int2[])[0:i.indnkeyatts - 1]";
const READ_COLUMNS = `ARRAY(
  SELECT DISTINCT refobjsubid::int2 FROM pg_depend
  WHERE classid = 'pg_class'::regclass AND objid = i.indexrelid AND refobjid = i.indrelid
    AND refobjsubid <> ALL(i.indkey::int2[]) AND (i.indexprs IS NOT NULL OR i.indpred IS NOT NULL))`;

const SNAPSHOT = `
WITH constraints AS (
  SELECT CASE WHEN i.indisunique THEN 'unique' ELSE 'exclusion' END AS kind, x.relname AS name,
    (SELECT relname FROM pg_class WHERE oid = COALESCE(pg_partition_root(x.oid), x.oid)) AS declared,
    i.indrelid AS relation, ${columnNames("i.indrelid", `${KEY_COLUMNS} || ${READ_COLUMNS}`)} AS columns,
    CASE WHEN i.indisunique AND i.indimmediate AND i.indisvalid AND i.indexprs IS NULL
      THEN ${columnNames("i.indrelid", KEY_COLUMNS)} END AS arbiter,
    pg_get_expr(i.indpred, i.indrelid) AS predicate, i.indnullsnotdistinct AS nulls_equal,
    EXISTS (SELECT FROM pg_constraint WHERE conindid = x.oid AND contype <> 'f' AND condeferred) AS deferred,
    NOT i.indimmediate AS deferrable, NULL::oid AS target
  FROM pg_index AS i JOIN pg_class AS x ON x.oid = i.indexrelid
  WHERE i.indisunique OR i.indisexclusion
  UNION ALL
  SELECT CASE contype WHEN 'f' THEN 'foreignKey' ELSE 'check' END, conname, conname, conrelid,
    ${columnNames("conrelid", "conkey")}, NULL, NULL, false, condeferred, false, NULLIF(confrelid, 0)
  FROM pg_constraint WHERE contype IN ('f', 'c', 't')
)
SELECT json_build_object(
  'timeZone', current_setting('TimeZone'),
  'isolation', current_setting('transaction_isolation'),
  'tables', ARRAY(
    SELECT json_build_object(
      'id', c.oid::text,
      'reacts', c.relhasrules OR c.relrowsecurity OR EXISTS (
        SELECT FROM pg_trigger WHERE NOT tgisinternal
          AND (tgrelid = c.oid OR tgrelid IN (SELECT relid FROM pg_partition_tree(c.oid)))),
      'generatedColumns', EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated <> ''))
    FROM jsonb_array_elements_text($1::jsonb) WITH ORDINALITY AS wanted(name, n)
    LEFT JOIN pg_class AS c ON c.oid = to_regclass(name) ORDER BY n),
  'constraints', ARRAY(
    SELECT json_build_object(
      'kind', kind, 'name', name, 'declaredName', declared, 'schema', s.nspname, 'tableName', t.relname,
      'table', COALESCE(pg_partition_root(t.oid)::oid, t.oid)::text, 'columns', columns, 'arbiter', arbiter,
      'predicate', predicate, 'nullsEqual', nulls_equal, 'deferred', deferred,
      'deferrable', constraints.deferrable, 'references', target::text)
    FROM constraints JOIN pg_class AS t ON t.oid = relation JOIN pg_namespace AS s ON s.oid = t.relnamespace
    WHERE s.nspname !~ '^pg_' AND s.nspname <> 'information_schema')
)::text AS json`;

const columnsOf = (fields: readonly Field[]) => fields.map(({ column }) => column);

/** What the database has that a Prisma schema cannot tell. */
export class Catalog {
  readonly readAt = performance.now();
  readonly timeZone: string;
  readonly defaultIsolation: string;
  readonly constraints: readonly Constraint[];
  /** The constraints that wait for the commit, as SET CONSTRAINTS names them. */
  readonly deferred: readonly string[];
  readonly #tables: ReadonlyMap<Model, Table | undefined>;

  static async read(client: Client, models: readonly Model[]): Promise<Catalog> {
    const names = JSON.stringify(models.map(tableOf));
    return new Catalog(models, await queryJson(client, SNAPSHOT, [names]));
  }

  private constructor(models: readonly Model[], snapshot: Snapshot) {
    this.timeZone = snapshot.timeZone;
    this.defaultIsolation = snapshot.isolation;
    this.constraints = snapshot.constraints;
    this.deferred = this.constraints.flatMap((c) =>
      c.deferred ? qualified(c.schema, c.name) : [],
    );
    this.#tables = new Map(models.map((model, index) => [model, snapshot.tables[index]]));
  }

  hasTable(model: Model): boolean {
    return Boolean(this.#tables.get(model)?.id);
  }

  modelOf({ table }: Constraint): Model | undefined {
    return [...this.#tables].find(([, each]) => each?.id === table)?.[0];
  }

  constraintsOf(model: Model): Constraint[] {
    const id = this.#tables.get(model)?.id;
    return this.constraints.filter(({ table }) => table === id);
  }

  /** The indexes that an upsert on the key could use, those without a predicate first. */
  arbiters(model: Model, key: readonly Field[]): Constraint[] {
    return this.constraintsOf(model)
      .filter(({ name, declaredName }) => name === declaredName)
      .filter(({ arbiter }) => arbiter && sameMembers(arbiter, columnsOf(key)))
      .sort((a, b) => Number(a.predicate !== null) - Number(b.predicate !== null));
  }

  /**
   * Whether inserts that collide in `arbiter` can collide in another index as well, given the
   * fields that calls choose, and an insert may yield to any index. None may to a deferrable one.
   */
  collidesBeyond(arbiter: Constraint, model: Model, chosen: readonly Field[]): boolean {
    const indexes = this.constraintsOf(model).filter(
      ({ kind }) => kind === "unique" || kind === "exclusion",
    );
    const collides = ({ declaredName, columns }: Constraint) =>
      declaredName !== arbiter.name && chosen.some(({ column }) => columns.includes(column));
    return indexes.some(collides) && !indexes.some(({ deferrable }) => deferrable);
  }

  hasForeignKey(model: Model, fields: readonly Field[]): boolean {
    return this.constraintsOf(model).some(
      ({ kind, columns }) => kind === "foreignKey" && sameMembers(columns, columnsOf(fields)),
    );
  }

  /** Whether writing one row, with an update of these fields, can change the fate of another. */
  linksRows(model: Model, updated: readonly Field[]): boolean {
    const table = this.#tables.get(model);
    if (table?.reacts || (table?.generatedColumns && updated.length > 0)) return true;
    return this.constraintsOf(model).some(({ kind, columns, references }) =>
      kind === "foreignKey"
        ? references === table?.id
        : kind !== "check" && updated.some(({ column }) => columns.includes(column)),
    );
  }

  /** Whether a constraint could object to a state that an update of the fields passes through. */
  watchesUpdates(model: Model, updated: readonly Field[]): boolean {
    return this.constraintsOf(model).some(
      ({ columns }) => columns.length === 0 || updated.some((f) => columns.includes(f.column)),
    );
  }
}
