import type { InputNode, Node, RowName } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import type { Wire } from "../../model/wire.js";
import type { RowLock } from "../../resource/definition.js";
import { Compiler } from "../compile.js";
import { lockClause } from "../locks.js";
import { columnOf, indent, lines, quote, tableOf } from "../names.js";
import { eachOf, Parameters } from "../parameters.js";
import { asStored, fromText, sqlType } from "../values.js";
import type { RowValues, WriteSource, WriteSpec } from "./spec.js";

/**
 * The rows that every form of a write is made of: the call's `input`, the locked `stored` row,
 * and `given`, `incoming` and `next`, which are worked out from those.
 */
export class WriteRows {
  readonly parameters = new Parameters<WriteSource>();
  readonly compiler: Compiler;
  readonly #inputs = new Map<string, { column: string; node: InputNode }>();

  constructor(private readonly spec: WriteSpec) {
    this.compiler = new Compiler({
      column: (row, field) => this.column(row, field),
      input: (node) => this.#input(node),
      constant: (text) => this.parameters.add(() => text),
    });
  }

  column(row: RowName, field: Field): string {
    const { find, inserts } = this.spec;
    if (row === "row") return find ? columnOf("stored", field) : `NULL::${sqlType(field.type)}`;
    if (this.spec[row].has(field)) return columnOf(row, field);
    if (row === "given")
      return inserts ? `NULL::${sqlType(field.type)}` : this.column("row", field);
    if (row === "incoming") return this.column("given", field);
    return this.column(find && inserts ? "row" : "incoming", field);
  }

  /** The joins that follow `input`. Without `stored`, the statement must bring that row itself. */
  joins(stored?: string): string {
    const [given, incoming] = [this.#derived("given"), this.#derived("incoming")];
    // An upsert's key comes from its incoming row, while an update's input falls back on the stored.
    const parts = this.spec.inserts ? [given, incoming, stored] : [stored, given, incoming];
    return lines(...parts, this.#derived("next"));
  }

  /** The join that finds the row, if there is one to find. */
  stored(lock: RowLock | undefined, { anyCaller = false } = {}): string | undefined {
    const { model, find } = this.spec;
    if (!find) return undefined;
    const { key, scope, visible, predicate, nullsEqual } = find;
    const conditions = [...key].map(([field, node]) => {
      const [column, value] = [columnOf("stored", field), this.#keyValue(field, node)];
      const bothNull = nullsEqual && field.type.nullable;
      return bothNull
        ? `(${column} = ${value} OR ${column} IS NULL AND ${value} IS NULL)`
        : `${column} = ${value}`;
    });
    conditions.push(...(anyCaller ? [scope] : [scope, visible]).map((n) => this.compiler.sql(n)));
    if (predicate) conditions.push(`(${predicate})`, this.#incomingSatisfies(predicate));
    const select = lines(
      `SELECT * FROM ${tableOf(model)} AS stored`,
      `WHERE ${conditions.filter((sql) => sql !== "true").join(" AND ") || "true"}`,
      key.size === 0 && `ORDER BY ${model.primaryKey.map((f) => columnOf("stored", f)).join(", ")}`,
      lock && lockClause(lock),
    );
    return `LEFT JOIN LATERAL (\n${indent(select)}\n) AS stored ON true`;
  }

  /** Sets the lock timeout before the statement reads its first row. */
  lockTimeout(): string {
    const timeout = this.parameters.add(({ lockTimeout }) => String(lockTimeout));
    return `(SELECT set_config('lock_timeout', ${timeout}, true)) IS NOT NULL`;
  }

  // The rest makes `input`, and so must come after everything that reads it has been printed.

  oneInput(): string {
    const columns = [...this.#inputs.values()].map(({ column, node }) => {
      const text = this.parameters.add(({ calls }) => (calls[0] ? node.read(calls[0]) : null));
      return `${fromText(text, node.type)} AS ${column}`;
    });
    return `SELECT ${["1 AS n", ...columns].join(",\n  ")}`;
  }

  /** A parameter that has an array of inputs for each call. */
  inputArrays(): string {
    return this.parameters.add(({ calls }) => {
      const nodes = [...this.#inputs.values()].map(({ node }) => node);
      return JSON.stringify(calls.map((call): Wire[] => nodes.map((node) => node.read(call))));
    }, "jsonb");
  }

  /** The columns of `input`, from the array `wire`. */
  inputColumns(): string[] {
    return [...this.#inputs.values()].map(
      ({ column, node }, index) => `${fromText(`(wire ->> ${index})`, node.type)} AS ${column}`,
    );
  }

  /**
   * The first call for each key, in key order. Writers that all lock in that order do not
   * deadlock, and a repeated key has to see the result of its earlier call.
   */
  manyInputs(arrays: string, filter?: string): string {
    const keys = [...(this.spec.find?.key ?? [])].map(([field, node]) =>
      this.#keyValue(field, node),
    );
    const all = lines(
      `SELECT ${["n", ...this.inputColumns()].join(",\n  ")}`,
      `FROM ${eachOf(arrays)}${filter ? ` AND ${filter}` : ""}`,
    );
    if (keys.length === 0) return all;
    const order = keys.join(", ");
    return `SELECT DISTINCT ON (${order}) * FROM (\n${indent(all)}\n) AS input ORDER BY ${order}, n`;
  }

  #keyValue(field: Field, node: Node): string {
    const value = this.compiler.sql(node);
    return this.spec.inserts ? asStored(value, node.type, field.type) : value;
  }

  #input(node: InputNode): string {
    // PostgreSQL cuts names short, which could make two of them one.
    const name = Buffer.byteLength(node.name) < 64 ? node.name : `value ${this.#inputs.size}`;
    const entry = this.#inputs.get(node.name) ?? { column: quote(name), node };
    this.#inputs.set(node.name, entry);
    return `input.${entry.column}`;
  }

  #derived(row: Exclude<RowName, "row">): string | undefined {
    const values: RowValues = this.spec[row];
    const columns = [...values].map(([field, node]) => {
      const value = this.compiler.sql(node);
      const copied = node.kind === "column" && node.field === field;
      return `${copied ? value : asStored(value, node.type, field.type)} AS ${quote(field.column)}`;
    });
    if (columns.length === 0) return undefined;
    return `CROSS JOIN LATERAL (\n  SELECT ${columns.join(",\n    ")}\n) AS ${row}`;
  }

  /** A partial index has no conflict with a row that it would not hold. */
  #incomingSatisfies(predicate: string): string {
    const columns = this.spec.model.fields.map(
      (field) => `${this.column("incoming", field)} AS ${quote(field.column)}`,
    );
    return `(SELECT ${predicate} FROM (SELECT ${columns.join(", ")}) AS candidate)`;
  }
}
