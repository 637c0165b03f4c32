import { refuse } from "../../errors/definition-error.js";
import type { ActionDefinition, NestedWrite, Phase } from "../../resource/definition.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { Coalescer } from "../coalescer.js";
import type { Plan, PlanStep, Subject } from "../plan.js";
import type { Runtime } from "../runtime.js";
import { answer } from "../steps/answer.js";
import { authorize } from "../steps/authorize.js";
import { followCascades } from "../steps/cascades.js";
import { castInput, rejectInvalid } from "../steps/cast.js";
import { afterEnd } from "../steps/endings.js";
import { afterHook, aroundHook, beforeHook, useSuppliedResult } from "../steps/hooks.js";
import { claimIdempotencyKey, replayKnownKey } from "../steps/idempotency.js";
import { writeLinkLists } from "../steps/links.js";
import { relockIfMoved, takeLocks } from "../steps/locks.js";
import { prepareChildren, writeChildren } from "../steps/nested.js";
import { keepOrder } from "../steps/order.js";
import { checkAsWritten, settleChanges } from "../steps/settle.js";
import { transaction } from "../steps/transaction.js";
import { runGeneric, write, writeManually } from "../steps/write.js";
import { errorsOf } from "./errors.js";
import { capitalize, inputTypesOf, keyTypesOf, namesOf } from "./input.js";
import { type LockPlan, lockPlanOf } from "./locks.js";
import { refusalsOf } from "./refusals.js";
import { Statements } from "./statements.js";
import { runsCodeInTransaction, stepsAt, subjectOf } from "./subject.js";

export function planAction(
  runtime: Runtime,
  resource: ResourceDefinition,
  action: ActionDefinition,
  nesting?: { readonly parent: NestedWrite; readonly prefix: string },
): Plan {
  const subject = subjectOf(runtime, resource, action, nesting?.parent);
  const names = namesOf(subject);
  const prefix = nesting?.prefix ?? names.mutation;
  const children = new Map(
    action.nested.map((parent) => {
      runtime.resourceOf(parent.resource);
      const below = { parent, prefix: `${prefix}${capitalize(parent.input)}` };
      return [parent, planAction(runtime, parent.resource, parent.action, below)];
    }),
  );
  const locks = lockPlanOf(subject);
  const refusals = action.kind === "generic" ? undefined : refusalsOf(subject);
  const statements = refusals && new Statements(subject, refusals, locks.row);
  const inside = transactionSteps(subject, locks, statements);
  const onlyWrites = inside.length === 1 && inside[0] === write && !action.isolation;
  const singleStatement = onlyWrites && !resource.subscribe;
  const readsAfterLocking =
    locks.watches.length + locks.cascades.length > 0 ||
    locks.reorders ||
    locks.guardsRelations ||
    [...children.values()].some((child) => child.readsAfterLocking);

  verifyIsolation(action, readsAfterLocking);
  if (action.coalesce && !singleStatement) {
    refuse("only an action that is one statement can coalesce, and this one needs a transaction.");
  }
  const settles = !onlyWrites || resource.subscribe;
  return {
    ...subject,
    name: `${resource.name}.${action.name}`,
    names,
    keyTypes: keyTypesOf(subject),
    inputTypes: inputTypesOf(subject, children, prefix),
    errors: errorsOf(subject, refusals, locks, [...children.values()]),
    steps: [
      ...outerSteps(subject),
      transaction,
      ...when(action.idempotent && !nesting, claimIdempotencyKey),
      // A child's changes are settled with its parent's, once all of them are written.
      ...when(settles && !nesting && !inside.includes(settleChanges), settleChanges),
      ...inside.filter((step) => !nesting || step !== settleChanges),
    ],
    statements,
    locks,
    children,
    onlyWrites,
    singleStatement,
    readsAfterLocking,
    coalescer: action.coalesce && !nesting ? new Coalescer() : undefined,
  };
}

const when = (condition: unknown, ...steps: PlanStep[]) => (condition ? steps : []);

/** Hooks that may add issues, which must stop the call before it goes further. */
function validating(action: ActionDefinition, phase: Phase): PlanStep[] {
  const hooks = stepsAt(action, phase).map(beforeHook);
  return when(hooks.length > 0, ...hooks, rejectInvalid);
}

function outerSteps({ action, parent }: Subject): PlanStep[] {
  return [
    ...when(!parent, answer),
    castInput,
    authorize,
    ...when(action.idempotent && !parent, replayKnownKey),
    ...stepsAt(action, "change", "validate").map(beforeHook),
    ...when(action.nested.length > 0, prepareChildren),
    rejectInvalid,
    ...stepsAt(action, "use").flatMap((step) => [aroundHook(step), rejectInvalid]),
    ...when(stepsAt(action, "afterTransaction", "afterCommit").length > 0, afterEnd),
    ...validating(action, "beforeTransaction"),
  ];
}

function transactionSteps(
  { action }: Subject,
  locks: LockPlan,
  statements: Statements | undefined,
): PlanStep[] {
  const hooksFirst = stepsAt(action, "aroundAction", "beforeAction").length > 0;
  const last = action.kind === "generic" ? runGeneric : action.run ? writeManually : write;
  return [
    ...when(locks.watches.length > 0 || runsCodeInTransaction(action), settleChanges),
    ...when(statements?.lateChecks.some(Boolean), checkAsWritten),
    ...when(locks.previews || action.namedLocks.length > 0, takeLocks),
    ...validating(action, "check"),
    ...stepsAt(action, "aroundAction").flatMap((step) => [aroundHook(step), rejectInvalid]),
    // Each wraps the rest, so the first declared must be the innermost.
    ...stepsAt(action, "afterAction").map(afterHook).reverse(),
    ...validating(action, "beforeAction"),
    ...when(hooksFirst, useSuppliedResult),
    ...when(hooksFirst && locks.deciding.length > 0, relockIfMoved),
    ...when(action.nested.length > 0, writeChildren),
    ...when(action.links.length > 0, writeLinkLists),
    ...when(locks.cascades.length > 0, followCascades),
    ...when(locks.reorders, keepOrder),
    last,
  ];
}

function verifyIsolation({ isolation, namedLocks }: ActionDefinition, readsAfterLocking: boolean) {
  if (isolation === undefined || isolation === "readCommitted") return;
  // Under serializable, PostgreSQL itself notices what a named lock's holder has missed.
  if (readsAfterLocking || (isolation === "repeatableRead" && namedLocks.length > 0)) {
    refuse(
      `at ${isolation} its snapshot would predate its locks, so it could miss a rival's write. ` +
        "Its locks already make it safe: drop isolation().",
    );
  }
}
