import { refuse } from "../errors/definition-error.js";
import { canRaise } from "../expression/analyze.js";
import { and, constant, input, or } from "../expression/build.js";
import { resolve } from "../expression/callback.js";
import { conditionOf } from "../expression/expression.js";
import type { Caller, Node, RowSource } from "../expression/node.js";
import { actorExpressions, rowExpressions, type ValueTypes } from "../expression/rows.js";
import type { Condition } from "../expression/types.js";
import { isObject } from "../model/cast.js";
import { BOOLEAN } from "../model/value-type.js";
import type { ActorScope, Context, RowScope } from "./context.js";

/** The rule that allows everyone, signed in or not. Tenancy still applies. */
export const anyone: unique symbol = Symbol("anyone");

/** Decided before any hook or SQL. It is not asked about nobody, who is refused. */
type ActorTest<C extends Context> = (actor: C["actor"]) => boolean;

/** Who may do something: `anyone`, a function of the actor, a condition on the row, or both. */
export type PolicyRule<C extends Context> =
  | typeof anyone
  | ActorTest<C>
  | {
      readonly actor?: ActorTest<C>;
      /** Part of the statement. It must hold for the row as stored and as written. */
      readonly where: (scope: RowScope<C> & ActorScope<C>) => Condition;
    };

const OPERATIONS = ["read", "write", "create", "update", "destroy"] as const;

/** One rule for everything, or a rule for each operation. What has no rule is denied. */
export type Policy<C extends Context> =
  PolicyRule<C> | { readonly [Operation in (typeof OPERATIONS)[number]]?: PolicyRule<C> };

/** A rule, ready to apply. Trusted callers pass both of its parts. */
export interface Rule {
  /** The part that needs no row. */
  allows(caller: Caller): boolean;
  /** The part that needs one, if there is such a part. */
  readonly where?: (row: RowSource) => Node;
  /** What the user wrote; rules with the same source decide alike. */
  readonly source: unknown;
}

export type Rules = Readonly<Record<(typeof OPERATIONS)[number], Rule>>;

const trusted = input("trusted", BOOLEAN, ({ caller }) => caller.trusted);

export function toRule(source: unknown, actorTypes: ValueTypes): Rule {
  if (source === anyone) return { allows: () => true, source };
  if (source === undefined) return { allows: (caller) => caller.trusted, source };

  const { actor: test, where, ...rest } = isObject(source) ? source : { actor: source };
  const given = [test, where].filter((part) => part !== undefined);
  if (given.length === 0 || given.some((part) => typeof part !== "function")) {
    refuse("a policy's rule must be anyone, a function of the actor, or { where }.");
  }
  // The types let `{ where, destroy }` through, and ignoring its second half would open a door.
  const [stray] = Object.keys(rest);
  if (stray) refuse(`a policy's rule has "${stray}"; expected only actor and where.`);
  // Only true allows: the promise of an async function would otherwise let everyone in.
  const passes = ({ actor }: Caller) =>
    typeof test !== "function" ||
    (actor !== undefined && Reflect.apply(test, undefined, [actor]) === true);
  const allows = (caller: Caller) => caller.trusted || passes(caller);
  if (typeof where !== "function") return { allows, source };

  const condition = (row: RowSource) => {
    const scope = { row: rowExpressions(row), actor: actorExpressions(actorTypes) };
    const node = conditionOf(resolve(where, scope));
    return canRaise(node) ? refuse("a policy cannot raise an error(); use ensure().") : node;
  };
  return { allows, where: (row) => or(trusted, condition(row)), source };
}

export function toRules(policy: unknown, actorTypes: ValueTypes): Rules {
  if (policy === undefined) refuse("it needs a policy. To allow everyone, say policy: anyone.");
  const each = isObject(policy) && !("where" in policy) ? policy : { read: policy, write: policy };
  const stray = Object.keys(each).find((key) => !OPERATIONS.some((known) => known === key));
  if (stray) refuse(`its policy has "${stray}"; expected where, or ${OPERATIONS.join(", ")}.`);
  const write = (source: unknown) => toRule(source ?? each.write, actorTypes);
  return {
    read: toRule(each.read, actorTypes),
    write: write(undefined),
    create: write(each.create),
    update: write(each.update),
    destroy: write(each.destroy),
  };
}

/** Both parts of a rule as one condition. `name` must be that of no other rule. */
export function ruleCondition(rule: Rule, name: string, row: RowSource): Node {
  if (rule.source === anyone) return constant(true);
  const allowed = input(name, BOOLEAN, ({ caller }) => rule.allows(caller));
  return and(allowed, rule.where?.(row) ?? constant(true));
}
