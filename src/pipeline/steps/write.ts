/** The last step of a chain. */
import { DefinitionError } from "../../errors/definition-error.js";
import { failure, type Result } from "../../errors/result.js";
import { cast, isObject } from "../../model/cast.js";
import { Problem } from "../../model/problem.js";
import { toRecord, toWireRow } from "../../model/wire.js";
import { Conflict } from "../../postgres/faults.js";
import { locker } from "../../postgres/related.js";
import type { Answer } from "../../postgres/write/statement.js";
import type { Call } from "../call.js";
import { changesetInTransaction } from "../changeset.js";
import type { PlanStep } from "../plan.js";
import { writeAll } from "../write-all.js";
import { failureOfIssues } from "./cast.js";
import { failureIn, invoke } from "./hooks.js";
import { look } from "./locks.js";

export const write: PlanStep = {
  name: "write",
  async run(call) {
    const { plan, attempt } = call;
    const { database } = plan.runtime;
    const results: Result[] = [];
    await writeAll(plan, [call], {
      attempt: (statement) =>
        attempt ? statement(attempt.transaction.client) : database.autocommit(statement),
      lockTimeout: database.settings.timeouts.lock,
      answered: (_, answer) => results.push(resultOf(call, answer)),
      failed(_, error) {
        throw error;
      },
    });
    if (attempt) attempt.transaction.bounded = true;
    if (!results[0]) throw new Error(`The write of ${plan.name} gave no answer.`);
    return results[0];
  },
};

/** Makes a result of the database's answer, and notes the change for the steps that follow. */
export function resultOf({ plan, attempt }: Call, answer: Answer): Result {
  if (answer.refused) return failure(answer.refused);
  const { model } = plan.resource;
  const { wrote, before, after } = answer;
  const row = after ?? before ?? [];
  if (attempt) {
    // The upsert's hooks and locks were for a new row, and a rival has inserted it since.
    if (before && attempt.locked && !attempt.locked.stored) throw new Conflict();
    attempt.written = { before, row };
    if (wrote) attempt.rowChanges.push({ model, before, after });
  }
  const data = toRecord(model, row);
  if (plan.action.kind !== "upsert") return { ok: true, data };
  return { ok: true, data, outcome: !before ? "created" : wrote ? "updated" : "unchanged" };
}

async function runCode(call: Call) {
  const { run } = call.plan.action;
  const value = run && (await invoke(run, changesetInTransaction(call)));
  const failed = failureIn(call, value) ?? failureOfIssues(call);
  if (failed) throw failed.error;
  return value;
}

export const writeManually: PlanStep = {
  name: "manual write",
  async run(call) {
    const { name, resource, action } = call.plan;
    const { model } = resource;
    const { stored: before } = await look(call, "judge");
    const record = await runCode(call);
    if (action.kind === "destroy") return resultOf(call, { wrote: true, before, after: undefined });
    // Read again, as invariants need every field, and to the microsecond.
    const reread = locker(
      { from: model, relations: [] },
      { strength: "noKeyUpdate" },
      model.fields,
    );
    const rows = isObject(record) ? [toWireRow(model.fields, record)] : [];
    const [after] = await reread.run(call.current.transaction.client, rows);
    if (!after)
      throw new DefinitionError(`${name}: manual() must return the record that it wrote.`);
    const wrote = after.some((value, index) => value !== before?.[index]);
    return resultOf(call, { wrote, before, after });
  },
};

export const runGeneric: PlanStep = {
  name: "run",
  async run(call) {
    const { name, action } = call.plan;
    const value = await runCode(call);
    const data = action.returns ? cast(value, action.returns) : true;
    if (data instanceof Problem)
      throw new DefinitionError(`${name}: its value ${data.toString()}.`);
    return { ok: true, data };
  },
};
