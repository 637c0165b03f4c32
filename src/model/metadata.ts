import type { ValueType } from "./value-type.js";

export type Generator = "now" | "uuid" | "cuid" | "ulid" | "nanoid";

export type FieldDefault =
  | { readonly from: "literal"; readonly wire: string }
  | { readonly from: "generator"; readonly name: Generator; readonly argument?: number }
  | { readonly from: "database" };

/** A scalar field of a Prisma model. */
export interface Field {
  readonly name: string;
  readonly column: string;
  readonly type: ValueType;
  readonly default?: FieldDefault;
  readonly updatedAt?: boolean;
}

export type ReferentialAction = "Cascade" | "Restrict" | "NoAction" | "SetNull" | "SetDefault";

export interface JoinTable {
  readonly schema?: string;
  readonly table: string;
  readonly sourceColumn: string;
  readonly targetColumn: string;
}

export interface RelationMetadata {
  readonly name: string;
  readonly description?: string;
  readonly target: string;
  readonly many: boolean;
  readonly optional: boolean;
  /** Whether this side holds the foreign key. */
  readonly ownsKey: boolean;
  readonly sourceFields: readonly string[];
  readonly targetFields: readonly string[];
  readonly onDelete?: ReferentialAction;
  /** Set for an implicit many-to-many relation. */
  readonly joinTable?: JoinTable;
}

export interface ModelMetadata {
  readonly name: string;
  readonly description?: string;
  readonly schema?: string;
  readonly table: string;
  readonly fields: readonly Field[];
  readonly relations: readonly RelationMetadata[];
  /** The keys that identify a row. The first is the primary key, or stands in for one. */
  readonly keys: readonly (readonly string[])[];
  /** Unique only among the rows that match an index's predicate. */
  readonly partialKeys: readonly (readonly string[])[];
}

/** What the type checker knows of one Prisma model. The generator writes these. */
export interface ModelTypes {
  /** A record, as the Prisma client reads it. */
  row: object;
  /** The fields that a create may leave out. */
  optional: string;
  json: string;
  primaryKey: string;
  /** The fields that are part of some unique key. */
  unique: string;
  relations: object;
}

/** The generator's account of a Prisma schema: pass it to `defineSluice`. */
export interface DataModel<Models = unknown, Client = unknown> {
  readonly models: readonly ModelMetadata[];
  /** Never set: it only carries the types. */
  readonly types?: { readonly models: Models; readonly client: Client };
}
