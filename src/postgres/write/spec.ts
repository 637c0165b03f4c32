import type { Refusal } from "../../expression/analyze.js";
import type { CallValues, Node } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import type { Model } from "../../model/model.js";
import type { WireRow } from "../../model/wire.js";
import type { RowLock } from "../../resource/definition.js";

/** Some fields of a row, as expressions. */
export type RowValues = ReadonlyMap<Field, Node>;

/** A write, described in expressions. */
export interface WriteSpec {
  readonly model: Model;
  /** How the stored row is found. Absent for a create. */
  readonly find?: {
    /** Empty to find every row in `scope`. */
    readonly key: RowValues;
    /** The same for calls that have the same key and tenant. */
    readonly scope: Node;
    /** May differ from one caller to the next. */
    readonly visible: Node;
    readonly lock: RowLock;
    /** What the key's index says beyond its columns. */
    readonly predicate?: string | null | undefined;
    readonly nullsEqual?: boolean | undefined;
  };
  /** Each of these rows has only the fields in which it departs from the one before it. */
  readonly given: RowValues;
  readonly incoming: RowValues;
  readonly next: RowValues;
  /** The first that applies is the call's answer, and nothing is written. */
  readonly refusals: readonly Refusal[];
  /** The fields of `next` to insert, where no row is found. */
  readonly inserts?: readonly Field[];
  /** The fields of `next` to update, where a row is found and `when` holds. */
  readonly updates?: { readonly fields: readonly Field[]; readonly when: Node };
  readonly deletes?: boolean;
}

export interface WriteSource {
  readonly calls: readonly CallValues[];
  readonly lockTimeout: number;
}

/** A row that a write has changed. An insert has no `before`, and a delete no `after`. */
export interface RowChange {
  readonly model: Model;
  readonly before: WireRow | undefined;
  readonly after: WireRow | undefined;
}
