/** Turns a client's filter, such as `{ score: { gte: 3 } }`, into a condition. */
import { invalidInput } from "../../errors/built-in.js";
import { and, fails, input, named, or } from "../../expression/build.js";
import type { Node, RowSource } from "../../expression/node.js";
import { cast, isObject } from "../../model/cast.js";
import type { Relation } from "../../model/model.js";
import { Problem } from "../../model/problem.js";
import { BOOLEAN } from "../../model/value-type.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { valueOf } from "../../resource/reads.js";
import { resourceOf, type Resources, secure } from "./access.js";
import { filterOperators } from "./filter-operators.js";

export const CONNECTIVES = ["and", "or", "not"];
export const QUANTIFIERS = ["some", "every", "none"];

/** A filter is a program that a client writes, so its size is bounded. */
const MAX_PARTS = 200;
const MAX_RELATIONS_DEEP = 3;

type Path = readonly string[];

function refuseAt(path: Path, code: string, message: string): never {
  throw invalidInput([...path], code, message);
}

const depthOf = (row: RowSource): number => (row.kind === "named" ? 0 : 1 + depthOf(row.from));

class FilterReader {
  #parts = 0;

  constructor(private readonly resources: Resources) {}

  filter(row: RowSource, given: unknown, path: Path): Node {
    const { reads } = resourceOf(this.resources, row.model);
    return this.#all(given, [...reads.filters, ...CONNECTIVES], path, (name, value, at) => {
      if (name === "not") return fails(this.filter(row, value, at));
      if (name === "and" || name === "or") {
        if (!Array.isArray(value)) refuseAt(at, "invalid_type", "must be a list");
        const items = value.map((item, index) => this.filter(row, item, [...at, String(index)]));
        return name === "and" ? and(...items) : or(...items);
      }
      const relation = row.model.relations.get(name);
      if (relation) return this.#related(row, relation, value, at);
      return this.#comparisons(valueOf(reads, row, name), value, at);
    });
  }

  /** Goes by the order of `names`, so that the order of a client's keys does not change the SQL. */
  #all(
    given: unknown,
    names: readonly string[],
    path: Path,
    part: (name: string, value: unknown, path: Path) => Node,
  ): Node {
    if (++this.#parts > MAX_PARTS) {
      refuseAt(path.slice(0, 1), "too_complex", `must have at most ${MAX_PARTS} parts`);
    }
    if (!isObject(given)) refuseAt(path, "invalid_type", "must be an object");
    const stray = Object.keys(given).find((name) => !names.includes(name));
    if (stray) refuseAt([...path, stray], "not_one_of", `must be one of ${names.join(", ")}`);

    const present = names.filter((name) => Object.hasOwn(given, name) && given[name] !== undefined);
    const parts = present.map((name) => {
      // Passing over a null would widen the filter, which may be that of a destroy.
      if (given[name] !== null) return part(name, given[name], [...path, name]);
      return refuseAt([...path, name], "required", "must not be null; leave it out, or use isNull");
    });
    return and(...parts);
  }

  #comparisons(value: Node, given: unknown, path: Path): Node {
    const operators = filterOperators(value.type);
    return this.#all(given, Object.keys(operators), path, (name, raw, at) => {
      const operator = operators[name] ?? refuseAt(at, "not_one_of", "is not an operator");
      const operand = cast(raw, operator.operand);
      if (operand instanceof Problem) {
        refuseAt([...at, ...operand.path], operand.code, operand.message);
      }
      return operator.test(
        value,
        input(at.join("."), operator.operand, () => operand),
      );
    });
  }

  #related(from: RowSource, relation: Relation, given: unknown, path: Path): Node {
    if (depthOf(from) >= MAX_RELATIONS_DEEP) {
      refuseAt(path, "too_deep", `must be within ${MAX_RELATIONS_DEEP} relations`);
    }
    const exists = (test: (row: RowSource) => Node): Node => {
      const each = { kind: "each", model: relation.target, from, relation } as const;
      return { kind: "aggregate", operator: "exists", each, filter: test(each), type: BOOLEAN };
    };
    if (!relation.many) return exists((row) => this.filter(row, given, path));
    return this.#all(given, QUANTIFIERS, path, (name, value, at) => {
      const matches = (row: RowSource) => this.filter(row, value, at);
      if (name === "every") return fails(exists((row) => fails(matches(row))));
      return name === "some" ? exists(matches) : fails(exists(matches));
    });
  }
}

/**
 * The condition for a value of the resource's declared filter, over the data as the caller sees
 * it. It does not say whether the row itself may be read. Throws InvalidInput, at once, with a
 * path that starts at "filter".
 */
export function filterCondition(
  resources: Resources,
  { model }: ResourceDefinition,
  filter: unknown,
): (row: RowSource) => Node {
  const about = (row: RowSource) =>
    secure(resources, new FilterReader(resources).filter(row, filter, ["filter"]));
  const usual = about(named(model));
  return (row) => (row.kind === "named" && row.name === "row" ? usual : about(row));
}
