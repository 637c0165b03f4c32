/** The view of a call that users' code gets. */
import type { Changeset } from "../changeset/changeset.js";
import { DefinitionError } from "../errors/definition-error.js";
import { cast } from "../model/cast.js";
import { Problem } from "../model/problem.js";
import { toRecord } from "../model/wire.js";
import type { StepDefinition } from "../resource/definition.js";
import type { Call } from "./call.js";
import { castType } from "./planning/input.js";
import { writesOf } from "./planning/subject.js";
import { report } from "./steps/cast.js";
import { transactionTools } from "./tools.js";

export const valueOf = ({ args, changes }: Call, name: string): unknown =>
  Object.hasOwn(args, name) ? args[name] : changes[name];

/** `step` decides which fields may be set. */
export function changesetOf(call: Call, step?: StepDefinition): Changeset {
  const { plan } = call;
  return {
    kind: plan.action.kind,
    actor: call.caller.actor,
    args: call.args,
    changes: call.changes,
    issues: call.issues,
    dryRun: call.dryRun,
    get valid() {
      return call.issues.length === 0;
    },
    get: (name) => valueOf(call, name),
    isChanging: (name) => call.changes[name] !== undefined,
    addIssue: (name, message, code = "invalid") =>
      call.addIssue(["input", ...name.split(".")], code, message),
    set(name, given) {
      const field = plan.resource.model.field(name);
      if (!step || !plan.writable.has(field) || !writesOf(step, plan.resource).includes(field)) {
        throw new DefinitionError(
          `${plan.name}: this step may not set "${name}". Check its phase and its writes.`,
        );
      }
      if (given === undefined) return void Reflect.deleteProperty(call.changes, name);
      const value = cast(given, castType(plan, field));
      if (value instanceof Problem) report(call, ["input", name], value);
      else call.changes[name] = value;
    },
  };
}

/** The changeset of code that runs inside the transaction. */
export function changesetInTransaction(call: Call, step?: StepDefinition) {
  const { plan, current: attempt } = call;
  const stored = attempt.locked?.stored ?? attempt.written?.before;
  return Object.assign(
    changesetOf(call, step),
    transactionTools(plan.runtime, call.caller, attempt),
    {
      row: stored && toRecord(plan.resource.model, stored),
      related: attempt.related,
      setResult(data: unknown) {
        const outcome = plan.action.kind === "upsert" ? { outcome: "unchanged" as const } : {};
        attempt.supplied = { ok: true, data, ...outcome };
      },
    },
  );
}
