import type { Refusal } from "../expression/analyze.js";
import { names } from "../model/model.js";
import { lockClause } from "../postgres/locks.js";
import { endOf } from "../postgres/related.js";
import type { NamedLock } from "../resource/definition.js";
import type { Plan, PlanStep } from "./plan.js";
import { locksBefore, type PathLock, type Watch } from "./planning/watches.js";
import { answer } from "./steps/answer.js";
import { afterEnd } from "./steps/endings.js";
import { writeLinkLists } from "./steps/links.js";
import { writeChildren } from "./steps/nested.js";
import { listOf } from "./steps/order.js";
import { checkAsWritten, settleChanges } from "./steps/settle.js";
import { transaction } from "./steps/transaction.js";

interface ExplainedStatement {
  readonly title: string;
  readonly sql: string;
  /** The errors that it can answer with, in the order of the numbers that it has for them. */
  readonly refusals?: readonly string[];
}

/** What an action does, for people to read. Each list is in the order in which things happen. */
export interface Explanation {
  readonly steps: Readonly<Record<"before" | "inside" | "after", readonly string[]>>;
  readonly locks: readonly string[];
  readonly invariants: readonly string[];
  readonly statements: readonly ExplainedStatement[];
}

export function explainPlan(plan: Plan): Explanation {
  const watches = watchesAfterWriting(plan);
  return {
    steps: stepsOf(plan),
    locks: [
      ...withChildren(plan, writeLocks, (input, lock) => `${input}: ${lock}`),
      ...byModel(watches)
        .flatMap((group) => [
          ...locksBefore(group),
          ...group.flatMap(({ parents, locks }) => (parents ? locks : [])),
        ])
        .map((lock) => `${describe(lock)}, after the write`),
    ],
    invariants: [...new Set([...plan.locks.watchesInWrite, ...watches].map(nameOf))],
    statements: [
      ...withChildren(plan, writeStatements, (input, statement) => ({
        ...statement,
        title: `${input}: ${statement.title}`,
      })),
      ...byModel(watches).flatMap(locksBefore).map(lockStatement),
      ...watches.map((watch) => ({
        title: `check ${nameOf(watch)} for the ${watch.model.name}`,
        sql: watch.check().sql,
      })),
    ],
  };
}

/** These wrap the rest of the chain, and do their work as it unwinds. */
const actsOnTheWayOut = (step: PlanStep) =>
  [writeChildren, writeLinkLists, checkAsWritten, settleChanges, afterEnd].includes(step) ||
  step.name.startsWith("afterAction");

function stepsOf({ steps }: Plan): Explanation["steps"] {
  const outside = steps.slice(0, steps.indexOf(transaction)).filter((step) => step !== answer);
  const inside = steps.slice(steps.indexOf(transaction) + 1);
  const wayIn = (list: PlanStep[]) => list.filter((step) => !actsOnTheWayOut(step));
  const wayOut = (list: PlanStep[]) => list.filter(actsOnTheWayOut).reverse();
  const named = (list: PlanStep[]) => list.map(({ name }) => name);
  return {
    before: named(wayIn(outside)),
    inside: named([...wayIn(inside), ...wayOut(inside)]),
    after: named(wayOut(outside)),
  };
}

function withChildren<T>(
  plan: Plan,
  own: (plan: Plan) => T[],
  label: (input: string, item: T) => T,
): T[] {
  const nested = [...plan.children].flatMap(([{ input }, child]) =>
    withChildren(child, own, label).map((item) => label(input, item)),
  );
  return [...own(plan), ...nested];
}

const watchesAfterWriting = ({ locks, children }: Plan): Watch[] => [
  ...new Set([
    ...locks.watches,
    ...locks.cascades.flatMap(({ watches }) => watches),
    ...[...children.values()].flatMap(watchesAfterWriting),
  ]),
];

const byModel = (watches: readonly Watch[]) =>
  [...new Set(watches.map(({ model }) => model))].map((model) =>
    watches.filter((watch) => watch.model === model),
  );

const nameOf = ({ invariant }: Watch) => `${invariant.model.name}.${invariant.name}`;

const describe = ({ path, name, lock }: PathLock) =>
  `${lockClause(lock)} on ${endOf(path).name}, by way of ${path.from.name}.${name}`;

const describeNamed = ({ name, by, shared }: NamedLock) =>
  `${shared ? "Shared advisory" : "Advisory"} lock "${name}"${by.length > 0 ? ` for each ${by.join(", ")}` : ""}`;

function writeLocks({ resource, action, locks, statements }: Plan): string[] {
  const { name, ordering } = resource;
  const row = locks.row ?? statements?.shapeFor({}).spec.find?.lock;
  const scope = ordering?.scope.length ? ` for each ${names(ordering.scope)}` : "";
  return [
    ...action.namedLocks.map(describeNamed),
    ...(locks.reorders ? [`Advisory lock on the ordered list${scope}`] : []),
    ...locks.parents.map(describe),
    ...(row ? [`${lockClause(row)} on the ${name}`] : []),
    ...locks.further.map(describe),
    ...locks.cascades.map(({ children }) => describe(children)),
    ...locks.watchesInWrite.flatMap((watch) => watch.locks).map(describe),
  ];
}

const lockStatement = ({ name, locker }: PathLock) => ({
  title: `lock ${name}`,
  sql: locker().sql,
});

function writeStatements({ resource, action, locks, statements }: Plan): ExplainedStatement[] {
  if (!statements) return [];
  const { model, ordering } = resource;
  const shape = statements.shapeFor({});
  const { all, admission } = statements.refusals;
  const errors = (refusals: readonly Refusal[]) => refusals.map(({ raise }) => raise.error.name);
  const look = (title: string, { sql }: { sql: string }) => ({
    title,
    sql,
    refusals: errors(admission),
  });
  const peeks = locks.deciding.length > 0;
  const list = ordering && locks.reorders && listOf(model, ordering).sql;
  return [
    peeks && look("find what to lock", shape.peek()),
    ...locks.parents.map(lockStatement),
    locks.previews && (!peeks || locks.row) && look("read the row", shape.preview()),
    ...locks.further.map(lockStatement),
    ...locks.cascades.map(({ children }) => lockStatement(children)),
    list && { title: "move the other rows aside", sql: list.park },
    action.run
      ? { title: "judge the call", sql: shape.judge().sql, refusals: errors(all) }
      : { title: "write", sql: shape.one().sql, refusals: errors(all) },
    list && { title: "move them into place", sql: list.settle },
    ...statements.lateChecks.map(
      (check, wasStored) =>
        check && { title: `check the row as ${wasStored ? "updated" : "created"}`, sql: check.sql },
    ),
  ].filter((statement) => typeof statement === "object");
}
