/**
 * Which writes can break an invariant, and the locks that keep its check free of races.
 *
 * An invariant reads a tree of rows. Its edges lead up, to the row that a foreign key points at,
 * or down, to the rows that point back. Any two writers within one tree must meet at some row:
 *
 * - A writer below a downward edge locks the row above it exclusively, as siblings add up.
 * - Every writer share-locks the rows that upward edges lead to. Those rows' own writers hold them
 *   exclusively anyway, while siblings do not block each other.
 *
 * Whoever comes second checks in a later statement, and so sees what the first has committed.
 * A row whose rule reads only its parents can skip that step: see `postgres/locked-parents.ts`.
 */
import { refuse } from "../../errors/definition-error.js";
import { canRaise, placesIn, type Reach, reachOf } from "../../expression/analyze.js";
import { named } from "../../expression/build.js";
import { descendants, type Node } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import { type Model, type Relation, reverse } from "../../model/model.js";
import { withLockedParents } from "../../postgres/locked-parents.js";
import { strongest } from "../../postgres/locks.js";
import { checker, type Checker, locker, type Locker, type Path } from "../../postgres/related.js";
import type { Invariant, RowLock } from "../../resource/definition.js";
import type { Subject } from "../plan.js";
import { lazy } from "./statements.js";
import { runsCodeInTransaction } from "./subject.js";
import { automaticValues } from "./values.js";

export interface PathLock {
  readonly path: Path;
  /** As in `sprint` or `order.lines`. */
  readonly name: string;
  readonly lock: RowLock;
  readonly locker: () => Locker;
}

/** An invariant, as seen from one of the models that it reads. */
export interface Watch {
  readonly invariant: Invariant;
  readonly model: Model;
  readonly fields: ReadonlySet<Field>;
  /** The edge by which the invariant comes to this model, unless it starts here. */
  readonly edge: Relation | undefined;
  readonly onInsert: boolean;
  readonly onDelete: boolean;
  readonly locks: readonly PathLock[];
  /** Set if the rule reads only this row and these parents. Its check then takes `locks` itself. */
  readonly parents: readonly Relation[] | undefined;
  readonly check: () => Checker;
}

export function pathLock(path: Path, lock: RowLock, load?: readonly Field[]): PathLock {
  const name = path.relations.map((relation) => relation.name).join(".");
  return { path, name, lock, locker: lazy(() => locker(path, lock, load)) };
}

export function watchesOf(invariant: Invariant): Watch[] {
  const { model, broken } = invariant;
  verifyWatchable(broken.when);
  const root = reachOf(model, [broken.when]);
  return placesIn(root).map(({ path, reach }) => {
    const edge = path.at(-1);
    if (edge?.joinTable) {
      refuse(
        `"${edge.name}" has no model for its links, so their writes cannot be watched. Make the relation explicit.`,
      );
    }
    const back: Path = { from: reach.model, relations: path.map(reverse).reverse() };
    const downward = edge?.ownsKey === false;
    const parents = edge ? undefined : onlyParents(invariant);
    return {
      invariant,
      model: reach.model,
      fields: reach.fields,
      edge,
      onInsert: !edge || downward,
      onDelete: downward,
      locks: locksAlong(root, path, back),
      parents,
      check: lazy(() =>
        checker(back, [parents ? withLockedParents(broken, named(model)) : broken]),
      ),
    };
  });
}

const CLOCK = /\b(now\s*\(|current_(date|time)|localtime|(clock|statement|transaction)_timestamp)/i;

function verifyWatchable(condition: Node): void {
  const nodes = descendants(condition);
  const sql = nodes.flatMap((node) => (node.kind === "fragment" ? node.text : [])).join(" ");
  if (CLOCK.test(sql) || nodes.some((node) => node.kind === "call" && node.operator === "now")) {
    refuse("it reads now(), so time alone could break it. Use ensure() on the actions instead.");
  }
  if (/\bselect\b/i.test(sql)) {
    refuse("its sql has a subquery, whose tables cannot be watched. Follow a relation instead.");
  }
  if (canRaise(condition)) refuse("holds cannot raise an error(); give it as otherwise.");
}

function onlyParents({ model, broken }: Invariant): Relation[] | undefined {
  const { relations } = reachOf(model, [broken.when, broken.raise]);
  const simple = [...relations].every(([edge, next]) => edge.ownsKey && next.relations.size === 0);
  return simple ? [...relations.keys()] : undefined;
}

/** Walks from the written row back to the invariant's own. */
function locksAlong(root: Reach, path: readonly Relation[], back: Path): PathLock[] {
  const reaches = [root];
  for (const edge of path) reaches.unshift(reaches[0]?.relations.get(edge) ?? root);
  return reaches.flatMap((reach, steps) => {
    const relations = back.relations.slice(0, steps);
    const cameFrom = path[path.length - steps];
    const here =
      cameFrom?.ownsKey === false ? [{ relations, strength: "noKeyUpdate" as const }] : [];
    const above = upwardPaths(reach, cameFrom).map((up) => ({
      relations: [...relations, ...up],
      strength: "share" as const,
    }));
    return [...here, ...above].map((each) =>
      pathLock({ from: back.from, relations: each.relations }, { strength: each.strength }),
    );
  });
}

const upwardPaths = (reach: Reach, except?: Relation): Relation[][] =>
  [...reach.relations]
    .filter(([relation]) => relation.ownsKey && relation !== except)
    .flatMap(([relation, next]) => [
      [relation],
      ...upwardPaths(next).map((up) => [relation, ...up]),
    ]);

/** Each path once, at its strongest, and nearer rows first: a row's links hold once it is locked. */
export function inLockOrder(locks: readonly PathLock[]): PathLock[] {
  const byName = new Map<string, PathLock>();
  for (const each of locks) {
    const known = byName.get(each.name)?.lock;
    if (strongest(each.lock, known).strength !== known?.strength) byName.set(each.name, each);
  }
  const table = ({ path }: PathLock) => path.relations.at(-1)?.target.table ?? "";
  return [...byName.values()].sort(
    (a, b) =>
      a.path.relations.length - b.path.relations.length ||
      Number(table(a) > table(b)) - Number(table(a) < table(b)),
  );
}

/**
 * The locks that must precede the watches' checks. Shared ones go first where they can: a writer of
 * such a row holds it already when it comes for the exclusive ones.
 */
export function locksBefore(watches: readonly Watch[]): PathLock[] {
  const all = inLockOrder(watches.flatMap(({ parents, locks }) => (parents ? [] : locks)));
  const exclusive = all.filter(({ lock }) => lock.strength !== "share");
  const behind = ({ name }: PathLock) =>
    exclusive.filter((other) => `${name}.`.startsWith(`${other.name}.`)).length;
  return all.sort((a, b) => behind(a) - behind(b));
}

/** The watches that the action's own write can set off. */
export function watchesOn({ runtime, resource, action, updatable }: Subject): Watch[] {
  const { model, ordering } = resource;
  const { kind } = action;
  const automatic = automaticValues(resource);
  // The database may compute such a field from the others.
  const computed = (f: Field) => f.default?.from === "database" && !model.primaryKey.includes(f);
  const updates = kind === "update" || (kind === "upsert" && updatable.size > 0);
  const shifts = kind !== "generic" && kind !== "update";
  const changes = (field: Field) =>
    (updates && (updatable.has(field) || automatic.has(field) || computed(field))) ||
    (shifts && field === ordering?.position);
  return runtime
    .watchesOver(model)
    .filter(
      (watch) =>
        (watch.onInsert && (kind === "create" || kind === "upsert")) ||
        (watch.onDelete && kind === "destroy") ||
        [...watch.fields].some(changes),
    );
}

/**
 * The watches that a create's own statement can judge, before it inserts. It is all or none, as
 * another watch may want the same parent exclusively, and upgrading a lock invites deadlock.
 */
export function watchesInWrite(subject: Subject): Watch[] {
  const { resource, action, parent } = subject;
  const writesMore = action.nested.length + action.links.length > 0 || resource.ordering;
  if (action.kind !== "create" || parent || writesMore) return [];
  if (action.isolation || runsCodeInTransaction(action)) return [];
  const watches = watchesOn(subject);
  const knownBeforeInsert = ({ model, parents, invariant: { broken } }: Watch) =>
    parents?.every(({ target }) => target !== model) &&
    [...reachOf(model, [broken.when, broken.raise]).fields].every(
      (field) => field.default?.from !== "database",
    );
  return watches.every(knownBeforeInsert) ? watches : [];
}
