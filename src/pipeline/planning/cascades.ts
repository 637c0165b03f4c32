/** The rows that the database deletes or unlinks along with a destroyed one, where they matter. */
import { refuse } from "../../errors/definition-error.js";
import { type Model, type Relation, reverse } from "../../model/model.js";
import type { Runtime } from "../runtime.js";
import { type PathLock, pathLock, type Watch } from "./watches.js";

export interface Cascade {
  /** From the child to the row that is deleted. */
  readonly foreignKey: Relation;
  /** Locks and loads the children. */
  readonly children: PathLock;
  readonly watches: readonly Watch[];
  /** Whether it leaves gaps in lists that outlive it. */
  readonly leavesGaps: boolean;
}

export const deletes = ({ onDelete }: Relation) => onDelete === "Cascade";
export const restricts = ({ onDelete }: Relation) =>
  onDelete === "Restrict" || onDelete === "NoAction";

/** The foreign keys that a delete sets off, directly or further down. */
export function foreignKeysBelow(model: Model): Relation[] {
  const keys = new Set(model.referencedBy);
  for (const key of keys)
    if (deletes(key)) key.source.referencedBy.forEach((each) => keys.add(each));
  return [...keys];
}

export function cascadesOf(runtime: Runtime, model: Model): Cascade[] {
  const all = foreignKeysBelow(model)
    .filter((key) => !restricts(key))
    .map((key) => cascadeOf(runtime, key));
  const matters = ({ foreignKey, watches, leavesGaps }: Cascade) =>
    watches.length > 0 ||
    leavesGaps ||
    runtime.resources.get(foreignKey.source)?.subscribe === true;
  const wanted = all.filter(matters).map(({ foreignKey }) => foreignKey);
  const leadsToWanted = (key: Relation) =>
    deletes(key) && foreignKeysBelow(key.source).some((below) => wanted.includes(below));
  return all.filter(({ foreignKey }) => wanted.includes(foreignKey) || leadsToWanted(foreignKey));
}

function cascadeOf(runtime: Runtime, foreignKey: Relation): Cascade {
  const { source: child, target: parent, sourceFields } = foreignKey;
  const down = reverse(foreignKey);
  const ordering = runtime.resources.get(child)?.ordering;
  const inScope = sourceFields.filter((field) => ordering?.scope.includes(field));
  if (!deletes(foreignKey) && inScope.length > 0) {
    refuse(
      `its delete would merge ordered lists of ${child.name}. Make "${foreignKey.name}" cascade or restrict.`,
    );
  }
  // An invariant that comes down this very key has lost the parent too, and is watched there.
  const watches = runtime
    .watchesOver(child)
    .filter(({ edge }) => edge !== down)
    .filter((watch) =>
      deletes(foreignKey) ? watch.onDelete : sourceFields.some((field) => watch.fields.has(field)),
    );
  return {
    foreignKey,
    children: pathLock({ from: parent, relations: [down] }, { strength: "update" }, child.fields),
    watches,
    leavesGaps:
      deletes(foreignKey) && ordering !== undefined && inScope.length < sourceFields.length,
  };
}
