/** The rows of a resource that one subscriber watches, and what a change means to them. */
import { Forbidden } from "../../errors/built-in.js";
import type { Caller } from "../../expression/node.js";
import { castOrNull } from "../../model/cast.js";
import type { Field } from "../../model/metadata.js";
import type { Values } from "../../model/model.js";
import { fromWire, toWire, type Wire, type WireRow } from "../../model/wire.js";
import type { RowChange } from "../../postgres/write/spec.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { tenantOf } from "../../resource/visibility.js";
import { readableRecords } from "../reads/api.js";
import type { Runtime } from "../runtime.js";

/** It is told as the subscriber sees it: a row that they may no longer read has been removed. */
export interface ChangeEvent {
  readonly kind: "added" | "updated" | "removed";
  readonly data: Values;
}

/** What a subscription can be narrowed by: the row's key, the rows it belongs to, and its list. */
export function narrowingFields(resource: ResourceDefinition): Field[] {
  const { model, exposedFields, exposedRelations, ordering, tenancy, fieldRules } = resource;
  const fields = new Set([
    ...model.primaryKey,
    ...exposedRelations.flatMap(({ ownsKey, sourceFields }) => (ownsKey ? sourceFields : [])),
    ...(ordering?.scope.filter((field) => exposedFields.includes(field)) ?? []),
  ]);
  return [...fields].filter((field) => field !== tenancy?.field && !fieldRules.has(field));
}

/** One spelling for the values that PostgreSQL takes to be equal. */
function spelling(wire: Wire | undefined, { type }: Field): Wire {
  const text = toWire(fromWire(wire, type), type);
  if (type.native === "citext") return text?.toLowerCase() ?? null;
  return type.native === "bpchar" ? (text?.trimEnd() ?? null) : text;
}

export class View {
  readonly #tests: ((row: WireRow) => boolean)[] = [];

  /** Throws Forbidden for a caller who could never hear of anything. */
  constructor(
    private readonly runtime: Runtime,
    private readonly resource: ResourceDefinition,
    private readonly caller: Caller,
    narrowing: Values,
  ) {
    const { model, rules, tenancy, archive } = resource;
    const tenant = tenancy && tenantOf(tenancy, caller);
    if (!rules.read.allows(caller) || tenant === null) throw new Forbidden();
    // The policy tests the tenant again. This keeps other tenants' writes out of the queue.
    if (tenancy) this.#require(tenancy.field, tenant);
    for (const field of narrowingFields(resource)) {
      const given = narrowing[field.name] ?? null;
      if (given !== null) this.#require(field, castOrNull(given, field.type));
    }
    if (archive?.hide) this.#tests.push((row) => row[model.indexOf(archive.field.name)] === null);
  }

  /** A malformed value matches no row, as in a look-up. */
  #require(field: Field, value: unknown): void {
    const at = this.resource.model.indexOf(field.name);
    const wanted = spelling(toWire(value, field.type), field);
    this.#tests.push((row) => wanted !== null && spelling(row[at], field) === wanted);
  }

  /** Leaves out what is plainly no concern of this view's, which needs no database. */
  narrow(changes: readonly RowChange[]): RowChange[] {
    const kept = (row?: WireRow) =>
      row && this.#tests.every((test) => test(row)) ? row : undefined;
    return changes.flatMap((change) => {
      if (change.model !== this.resource.model) return [];
      const [before, after] = [kept(change.before), kept(change.after)];
      return before || after ? [{ model: change.model, before, after }] : [];
    });
  }

  /** The events that the read policy lets the caller hear, for changes that `narrow` has kept. */
  async eventsFor(changes: readonly RowChange[]): Promise<ChangeEvent[]> {
    const rows = changes.flatMap(({ before, after }) => [before, after].filter((row) => !!row));
    const records = await readableRecords(this.runtime, this.resource, this.caller, rows);
    const readable = new Map<unknown, Values | null>(
      rows.map((row, at) => [row, records[at] ?? null]),
    );
    return changes.flatMap((change): ChangeEvent[] => {
      const [before, after] = [readable.get(change.before), readable.get(change.after)];
      if (after) return [{ kind: before ? "updated" : "added", data: after }];
      return before ? [{ kind: "removed", data: before }] : [];
    });
  }
}
