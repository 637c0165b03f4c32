import type { Field } from "../model/metadata.js";
import type { Wire } from "../model/wire.js";
import { quote } from "./names.js";
import { fromText } from "./values.js";

/** SQL that is written once and run many times, with the way to get its values from a `Source`. */
export interface Statement<Source> {
  readonly text: string;
  values(source: Source): Wire[];
}

/** Collects the parameters of a statement as its text is written. */
export class Parameters<Source> {
  readonly #readers: ((source: Source) => Wire)[] = [];

  /** Returns the parameter's placeholder. */
  add(read: (source: Source) => Wire, type: "text" | "jsonb" = "text"): string {
    return `$${this.#readers.push(read)}::${type}`;
  }

  /** A query whose rows are the given `WireRow`s, with the fields' column names and `ordinal`. */
  rows(fields: readonly Field[], read: (source: Source) => readonly (readonly Wire[])[]): string {
    const json = this.add((source) => JSON.stringify(read(source)), "jsonb");
    const columns = fields.map(
      ({ column, type }, index) => `${fromText(`(wire ->> ${index})`, type)} AS ${quote(column)}`,
    );
    return `SELECT ${[...columns, `n AS ${ORDINAL}`].join(", ")} FROM ${eachOf(json)}`;
  }

  statement(text: string): Statement<Source> {
    return { text, values: (source) => this.#readers.map((read) => read(source)) };
  }
}

/** Counts from 1. No Prisma column is likely to have this name. */
export const ORDINAL = '"#"';

/**
 * The rows of a JSON array of arrays, as `wire` and `n`. The filter is always true, but makes the
 * planner expect one row rather than a hundred, so that it probes indexes and scans no table.
 */
export const eachOf = (json: string) =>
  `jsonb_array_elements(${json}) WITH ORDINALITY AS each(wire, n) WHERE jsonb_typeof(wire) = 'array'`;
