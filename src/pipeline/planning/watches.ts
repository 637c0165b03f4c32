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
 */
import { refuse } from "../../errors/definition-error.js";
import { placesIn, type Reach, reachOf } from "../../expression/analyze.js";
import { descendants } from "../../expression/node.js";
import type { Field } from "../../model/metadata.js";
import { type Model, type Relation, reverse } from "../../model/model.js";
import { checker, type Checker, locker, type Locker, type Path } from "../../postgres/related.js";
import type { Invariant, RowLock } from "../../resource/definition.js";
import type { Subject } from "../plan.js";
import { lazy } from "./statements.js";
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
  readonly check: () => Checker;
}

export function pathLock(path: Path, lock: RowLock, load?: readonly Field[]): PathLock {
  const name = path.relations.map((relation) => relation.name).join(".");
  return { path, name, lock, locker: lazy(() => locker(path, lock, load)) };
}

export function watchesOf(invariant: Invariant): Watch[] {
  const { when, raise } = invariant.broken;
  if (descendants(when).some((node) => node.kind === "call" && node.operator === "now")) {
    refuse("it reads now(), so time alone could break it. Use ensure() on the actions instead.");
  }
  const root = reachOf(invariant.model, [when]);
  return placesIn(root).map(({ path, reach }) => {
    const edge = path.at(-1);
    if (edge?.joinTable) {
      refuse(
        `"${edge.name}" has no model for its links, so their writes cannot be watched. Make the relation explicit.`,
      );
    }
    const back: Path = { from: reach.model, relations: path.map(reverse).reverse() };
    const downward = edge?.ownsKey === false;
    return {
      invariant,
      model: reach.model,
      fields: reach.fields,
      edge,
      onInsert: !edge || downward,
      onDelete: downward,
      locks: locksAlong(root, path, back),
      check: lazy(() => checker(back, [{ when, raise }])),
    };
  });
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
  const exclusive = ({ lock }: PathLock) => Number(lock.strength !== "share");
  const table = ({ path }: PathLock) => path.relations.at(-1)?.target.table ?? "";
  const sorted = locks.toSorted(
    (a, b) =>
      a.path.relations.length - b.path.relations.length ||
      Number(table(a) > table(b)) - Number(table(a) < table(b)) ||
      exclusive(b) - exclusive(a),
  );
  return sorted.filter(({ name }, index) => sorted.findIndex((l) => l.name === name) === index);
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
