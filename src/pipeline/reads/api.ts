/** Reads as functions, and what the rest of the pipeline needs of reads. */
import { refuse } from "../../errors/definition-error.js";
import { named } from "../../expression/build.js";
import { resolve } from "../../expression/callback.js";
import { conditionOf } from "../../expression/expression.js";
import { rowExpressions } from "../../expression/rows.js";
import type { Values } from "../../model/model.js";
import type { CallerOptions } from "../../resource/calls.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { findKey } from "../../resource/keys.js";
import { type NamedRead, withoutErrors } from "../../resource/read-builder.js";
import { callerOf, verifyOptions } from "../caller.js";
import type { Runtime } from "../runtime.js";
import { secure } from "./access.js";
import type { Page } from "./api-types.js";
import { calculator, findByKey } from "./lookup.js";
import { findFirst, preparePage } from "./page.js";
import { ReadScope } from "./scope.js";

export { secure } from "./access.js";
export type { Page, ReadsOf } from "./api-types.js";
export { filterCondition } from "./filter.js";
export { readableRecords } from "./records.js";
export { verifyReads } from "./verify.js";

interface Options extends CallerOptions {
  readonly calculate?: readonly string[];
}

interface PageParams extends Values {
  readonly filter?: (scope: { row: unknown }) => unknown;
  readonly sort?: readonly string[];
}

/** `$get`, `$list` and the named reads of a resource. `ReadsOf` has their types. */
export function readFunctions(runtime: Runtime, resource: ResourceDefinition): object {
  const { model, reads } = resource;
  const scopeFor = (options: Options) => {
    verifyOptions(options, "calculate");
    return new ReadScope(runtime, callerOf(options), { tx: options.tx });
  };

  async function addCalculated(scope: ReadScope, records: Values[], names: readonly string[] = []) {
    for (const name of names) {
      const calculation =
        reads.calculations.get(name) ?? refuse(`${model.name} has no calculated field "${name}".`);
      const { calculate } = calculator(runtime.resources, model, calculation);
      await Promise.all(records.map(async (it) => (it[name] = await calculate(scope, it))));
    }
  }

  const one =
    (find: (scope: ReadScope, params: Values) => Promise<Values | null>) =>
    async (params: Values = {}, options: Options = {}) => {
      const scope = scopeFor(options);
      const record = await find(scope, params);
      await addCalculated(scope, record ? [record] : [], options.calculate);
      return record;
    };

  const list =
    (read?: NamedRead) =>
    async (params: PageParams = {}, options: Options = {}): Promise<Page<Values>> => {
      const { resources } = runtime;
      const given = resolve(params.filter, { row: rowExpressions(named(model)) });
      const filter = params.filter && secure(resources, withoutErrors(conditionOf(given)));
      const request = { paging: params, args: params, filter, sort: params.sort };
      const scope = scopeFor(options);
      const page = preparePage(resources, { resource, read }, request)(scope);

      const found = await page.found();
      const nodes = found.map(({ record }) => record);
      await addCalculated(scope, nodes, options.calculate);
      const [first, last] = [found[0], found.at(-1)];
      const pageInfo = {
        hasNextPage: await page.hasNextPage(),
        hasPreviousPage: await page.hasPreviousPage(),
        startCursor: first ? page.cursorOf(first) : null,
        endCursor: last ? page.cursorOf(last) : null,
      };
      const count = params.totalCount === true && { totalCount: await page.totalCount() };
      return { nodes, pageInfo, ...count };
    };

  const namedReads = [...reads.named.values()].map((read): [string, unknown] => [
    read.name,
    read.kind === "list"
      ? list(read)
      : one((scope, args) => findFirst(scope, { resource, read }, args)),
  ]);
  return {
    $get: one((scope, key) => findByKey(scope, findKey(resource, Object.keys(key), "lookup"), key)),
    $list: list(),
    ...Object.fromEntries(namedReads),
  };
}
