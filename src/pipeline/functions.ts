import { invalidInput } from "../errors/built-in.js";
import { failure } from "../errors/result.js";
import { resolve } from "../expression/callback.js";
import { conditionOf } from "../expression/expression.js";
import type { RowSource } from "../expression/node.js";
import { rowExpressions } from "../expression/rows.js";
import type { Values } from "../model/model.js";
import { verifyOptions } from "./caller.js";
import type { Plan } from "./plan.js";
import { secure } from "./reads/api.js";
import { runWhere } from "./run-where.js";
import { runMany, runOne, type RunOptions } from "./run.js";

export interface WhereParams {
  readonly filter: unknown;
  readonly maxRows: number;
  readonly input?: unknown;
}

/** What `ActionFunction` describes. A call's own options go before `defaults`. */
export function actionFunction(plan: Plan, defaults: object) {
  const merged = (options: RunOptions = {}, ...more: string[]): RunOptions => {
    verifyOptions(options, "afterCommit", "dryRun", ...more);
    return { ...defaults, ...options };
  };
  const where = async ({ filter, maxRows, input, ...rest }: WhereParams, options?: RunOptions) => {
    const [stray] = Object.keys(rest);
    if (stray) return failure(invalidInput([stray], "unknown", "is not accepted"));
    const condition = (row: RowSource) =>
      secure(plan.runtime.resources, conditionOf(resolve(filter, { row: rowExpressions(row) })));
    return runWhere(plan, { filter: condition, maxRows, input }, merged(options));
  };
  const { kind } = plan.action;
  return Object.assign(
    async (params: Values = {}, options?: RunOptions) => runOne(plan, params, merged(options)),
    {
      many: async (items: readonly Values[], options?: RunOptions) =>
        runMany(plan, items, merged(options, "atomic")),
      where: kind === "update" || kind === "destroy" ? where : undefined,
    },
  );
}
