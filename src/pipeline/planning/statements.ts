import { placesIn, reachOf } from "../../expression/analyze.js";
import { and, column, constant, input, named } from "../../expression/build.js";
import type { CallValues, Node } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import { identity } from "../../model/wire.js";
import type { Catalog } from "../../postgres/catalog.js";
import { checker } from "../../postgres/related.js";
import { foldingWriter } from "../../postgres/write/fold.js";
import { previewer } from "../../postgres/write/preview.js";
import type { WriteSpec } from "../../postgres/write/spec.js";
import { writer, yieldingWriter } from "../../postgres/write/statement.js";
import type { RowLock } from "../../resource/definition.js";
import { inTenant, isShown, passesReadPolicy, tenantValue } from "../../resource/visibility.js";
import type { Subject } from "../plan.js";
import { type Refusals, underParent } from "./refusals.js";
import { valuesOf } from "./values.js";

/** Writes a statement's text when it is first needed: most of an app's never are. */
export function lazy<T extends object>(make: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= make());
}

export type Shape = ReturnType<Statements["shapeFor"]>;

/** Code that sets ever other fields must not grow the cache for ever. */
const MAX_SHAPES = 64;

/**
 * The SQL of a write action. One text serves all calls, with flags for what each has left out.
 * Only a field that code sets, or whose default is the database's, makes for another shape.
 */
export class Statements {
  readonly lateChecks;
  readonly #shapes = new Map<string, ReturnType<Statements["makeShape"]>>();
  readonly #always: readonly Field[];
  readonly #sometimes: readonly Field[];
  readonly #rowInputs: readonly Node[];

  constructor(
    private readonly subject: Subject,
    readonly refusals: Refusals,
    /** The lock on the action's row while hooks run. */
    private readonly heldLock: RowLock | undefined,
  ) {
    const { resource, action, accepted, inherited, writable, updatable } = subject;
    const { model, ordering, tenancy } = resource;
    const inserts = action.kind === "create" || action.kind === "upsert";
    const placed =
      ordering && (inserts || updatable.has(ordering.position)) ? [ordering.position] : [];
    const given = [...new Set([...accepted, ...inherited, ...placed])];
    this.#always = given.filter(
      (f) => !inserts || f.default?.from !== "database" || action.key.includes(f),
    );
    this.#sometimes = model.fields.filter(
      (field) => (writable.has(field) || given.includes(field)) && !this.#always.includes(field),
    );
    const key = [...(this.shapeFor({}).spec.find?.key.values() ?? [])];
    this.#rowInputs = tenancy && key.length > 0 ? [...key, tenantValue(tenancy)] : key;
    this.lateChecks = [false, true].map((wasStored) => {
      const late = refusals.late(wasStored);
      return late.length > 0 ? checker({ from: model, relations: [] }, late) : undefined;
    });
  }

  shapeFor({ changes = {} }: Pick<CallValues, "changes">) {
    const extra = this.#sometimes.filter(({ name }) => changes[name] !== undefined);
    const arbiter = this.#arbiter();
    const name = `${extra.map((field) => field.name).join()} ${arbiter?.name}`;
    const known = this.#shapes.get(name);
    if (known) return known;
    if (this.#shapes.size === MAX_SHAPES) this.#shapes.clear();
    const shape = this.makeShape([...this.#always, ...extra], arbiter);
    this.#shapes.set(name, shape);
    return shape;
  }

  /** The same for calls that are about the same row. Undefined for a create. */
  rowOf(call: CallValues): string | undefined {
    if (this.#rowInputs.length === 0) return undefined;
    return identity(
      this.#rowInputs.map((node) => (node.kind === "input" ? node.read(call) : null)),
    );
  }

  #known: { catalog: Catalog; arbiter: Arbiter | undefined } | undefined;

  #arbiter(): Arbiter | undefined {
    const { catalog } = this.subject.runtime.database;
    if (this.subject.action.kind !== "upsert" || !catalog) return undefined;
    if (this.#known?.catalog !== catalog) {
      this.#known = { catalog, arbiter: arbiterOf(this.subject, catalog) };
    }
    return this.#known.arbiter;
  }

  private makeShape(fields: readonly Field[], arbiter: Arbiter | undefined) {
    const { subject, refusals } = this;
    const { model } = subject.resource;
    const values = valuesOf(subject, fields);
    const find = findOf(subject, values.given, arbiter);
    const deletes = subject.action.kind === "destroy";
    const spec: WriteSpec = { model, find, ...values, refusals: refusals.all, deletes };
    // A manual action has no statement of ours in which its guards could be judged.
    const judged = subject.action.run ? refusals.all : refusals.admission;
    return {
      spec,
      /** Whether one call's statement reads rows that another call may write. */
      readsOwnTable: readsOwnTable(spec),
      one: lazy(() => (arbiter?.collidesBeyond ? yieldingWriter(spec) : writer(spec, "one"))),
      many: lazy(() => writer(spec, "many")),
      folded: lazy(() => foldingWriter(spec, (call) => this.rowOf(call) ?? "")),
      peek: lazy(() => previewer(spec, refusals.admission)),
      preview: lazy(() => previewer(spec, refusals.admission, this.heldLock)),
      judge: lazy(() => previewer(spec, judged, find?.lock)),
    };
  }
}

/** What an upsert's statement needs to know of the index that decides its conflicts. */
type Arbiter = NonNullable<ReturnType<typeof arbiterOf>>;

function arbiterOf({ resource: { model }, action, writable }: Subject, catalog: Catalog) {
  const [index] = catalog.arbiters(model, action.key);
  if (!index) return undefined;
  const { predicate, nullsEqual } = index;
  const collidesBeyond = catalog.collidesBeyond(index, model, [...writable]);
  return {
    predicate,
    nullsEqual,
    collidesBeyond,
    name: `${predicate} ${nullsEqual} ${collidesBeyond}`,
  };
}

function findOf(
  subject: Subject,
  given: WriteSpec["given"],
  arbiter: Arbiter | undefined,
): WriteSpec["find"] {
  const { resource, action } = subject;
  const { model, tenancy } = resource;
  if (action.kind === "create") return undefined;
  const lock: RowLock = { strength: action.kind === "destroy" ? "update" : "noKeyUpdate" };
  if (action.kind === "upsert") {
    const incoming = (field: Field) =>
      (action.assignments.has(field) ? undefined : given.get(field)) ??
      column(named(model, "incoming"), field);
    const key = new Map(action.key.map((field) => [field, incoming(field)]));
    const { predicate, nullsEqual } = arbiter ?? {};
    return { key, scope: constant(true), visible: constant(true), lock, predicate, nullsEqual };
  }
  const row = named(model);
  const value = (field: Field) =>
    field === tenancy?.field
      ? tenantValue(tenancy)
      : input(`key ${field.name}`, field.type, ({ key }) => key?.[field.name]);
  const seesArchived = action.seesArchived === true || action.kind === "destroy";
  return {
    key: new Map(action.key.map((field) => [field, value(field)])),
    scope: and(inTenant(resource, row), underParent(subject)),
    visible: and(
      passesReadPolicy(resource, row),
      seesArchived ? constant(true) : isShown(resource, row),
    ),
    lock,
  };
}

function readsOwnTable({ model, find, refusals }: WriteSpec): boolean {
  const nodes = [...refusals.map(({ when }) => when), ...(find ? [find.visible] : [])];
  return placesIn(reachOf(model, nodes)).some(
    ({ path, reach }) => path.length > 0 && reach.model === model,
  );
}
