/** How expressions look to the type checker. `expression.ts` implements all of them. */
import type { Decimal, InputJsonValue, JsonNull } from "@prisma/client/runtime/client";
import type { ModelTypes } from "../model/metadata.js";
import type { Given } from "../model/t.js";

/** A value that the database computes. */
export interface Expression<out T> {
  /** Never set: it only carries the type. */
  readonly valueType: { readonly value: T };
}

/** A condition that is NULL does not hold. */
export type Condition = Expression<boolean | null>;

/** An error for an expression to raise, from `error()` or `invalid()`. */
export interface Raise<out Field extends string = never> extends Expression<never> {
  /** Never set: the input field that an `invalid()` names. */
  readonly invalidField: { readonly name: Field };
}

type Numeric = number | bigint | Decimal;
type Present<T> = NonNullable<T>;
type Comparable<T> = [T] extends [Numeric] ? Numeric : T;
type Operand<T> = Comparable<Present<T>> | Expression<Comparable<Present<T>> | null>;
type NullIn<O> = O extends Expression<infer T> ? Extract<T, null> : Extract<O, null>;
type NotNull<O> = [O] extends [null] ? "A comparison with null never holds; use isNull()" : O & {};
type Test<Null> = BooleanExpression<boolean | Extract<Null, null>>;

/** What every expression can do. */
export interface ValueExpression<T> extends Expression<T> {
  eq<O extends Operand<T> | null>(other: NotNull<O>): Test<T | NullIn<O>>;
  ne<O extends Operand<T> | null>(other: NotNull<O>): Test<T | NullIn<O>>;
  /** Unlike `ne`, it treats NULL as a value like any other. */
  isDistinctFrom(other: Operand<T>): BooleanExpression<boolean>;
  in(values: readonly Present<T>[] | Expression<Present<T>[] | null>): Test<T>;
  isNull(): BooleanExpression<boolean>;
  isNotNull(): BooleanExpression<boolean>;
  /** This value, or `fallback` where it is NULL. */
  orElse<O extends Given<Present<T>> | Expression<T | null>>(
    fallback: O,
  ): Expr<Present<T> | NullIn<O>>;
}

export interface OrderedExpression<T> extends ValueExpression<T> {
  lt<O extends Operand<T> | null>(other: NotNull<O>): Test<T | NullIn<O>>;
  lte<O extends Operand<T> | null>(other: NotNull<O>): Test<T | NullIn<O>>;
  gt<O extends Operand<T> | null>(other: NotNull<O>): Test<T | NullIn<O>>;
  gte<O extends Operand<T> | null>(other: NotNull<O>): Test<T | NullIn<O>>;
  /** Includes both ends. */
  between<L extends Operand<T>, H extends Operand<T>>(low: L, high: H): Test<T | NullIn<L | H>>;
  /** The lesser of the two. A NULL is passed over. */
  clampMax(limit: Operand<T>): Expr<T>;
  /** The greater of the two. A NULL is passed over. */
  clampMin(limit: Operand<T>): Expr<T>;
}

export interface BooleanExpression<T> extends ValueExpression<T> {
  and<O extends Operand<boolean>>(other: O): Test<T | NullIn<O>>;
  or<O extends Operand<boolean>>(other: O): Test<T | NullIn<O>>;
  not(): BooleanExpression<T>;
}

/** Integer and decimal arithmetic is exact and cannot overflow. */
export interface NumberExpression<T> extends OrderedExpression<T> {
  plus<O extends Operand<Numeric>>(other: O): NumberExpression<T | NullIn<O>>;
  minus<O extends Operand<Numeric>>(other: O): NumberExpression<T | NullIn<O>>;
  times<O extends Operand<Numeric>>(other: O): NumberExpression<T | NullIn<O>>;
  /** Drops the remainder when both are integers. Dividing by zero gives NULL. */
  dividedBy<O extends Operand<Numeric>>(other: O): NumberExpression<T | NullIn<O>>;
  mod<O extends Operand<Numeric>>(other: O): NumberExpression<T | NullIn<O>>;
  abs(): NumberExpression<T>;
  round(places?: number): NumberExpression<T>;
  floor(): NumberExpression<T>;
  ceil(): NumberExpression<T>;
}

type Text<Null> = TextExpression<string | Extract<Null, null>>;
type Count<Null> = NumberExpression<number | Extract<Null, null>>;

export interface TextExpression<T> extends OrderedExpression<T> {
  concat<O extends Operand<string>>(other: O): Text<T | NullIn<O>>;
  lower(): Text<T>;
  upper(): Text<T>;
  trim(): Text<T>;
  length(): Count<T>;
  contains<O extends Operand<string>>(part: O): Test<T | NullIn<O>>;
  startsWith<O extends Operand<string>>(prefix: O): Test<T | NullIn<O>>;
  endsWith<O extends Operand<string>>(suffix: O): Test<T | NullIn<O>>;
  /** Tests against a PostgreSQL regular expression. */
  matches(pattern: string): Test<T>;
}

/** The calendar is UTC's, whatever the session's time zone. */
export interface DateExpression<T> extends OrderedExpression<T> {
  plusDays<O extends Operand<number>>(days: O): DateExpression<T | NullIn<O>>;
  plusSeconds<O extends Operand<number>>(seconds: O): DateExpression<T | NullIn<O>>;
  /** Calendar days; negative if `other` is earlier. */
  daysUntil<O extends Operand<Date>>(other: O): Count<T | NullIn<O>>;
  toDate(): DateExpression<T>;
  year(): Count<T>;
  month(): Count<T>;
  day(): Count<T>;
}

type Items<Item> = readonly Item[] | Expression<Item[] | null>;

export interface ListExpression<T, Item> extends ValueExpression<T> {
  has(item: Item | Expression<Item | null>): Test<T>;
  hasEvery(items: Items<Item>): Test<T>;
  hasSome(items: Items<Item>): Test<T>;
  size(): NumberExpression<number>;
  append(item: Item | Expression<Item>): ListExpression<Item[], Item>;
  remove(item: Item | Expression<Item>): ListExpression<Item[], Item>;
}

export type JsonInput = InputJsonValue | typeof JsonNull;

/** The expression type that has the methods for `T`. */
export type Expr<T> = [Present<T>] extends [boolean]
  ? BooleanExpression<T>
  : [Present<T>] extends [Numeric]
    ? NumberExpression<T>
    : [Present<T>] extends [string]
      ? TextExpression<T>
      : [Present<T>] extends [Date]
        ? DateExpression<T>
        : [Present<T>] extends [(infer Item)[]]
          ? ListExpression<T, Item>
          : ValueExpression<T>;

/** The rows of a to-many relation. */
export interface RelatedRows<Row> {
  where(filter: (row: Row) => Condition): RelatedRows<Row>;
  exists(filter?: (row: Row) => Condition): BooleanExpression<boolean>;
  count(filter?: (row: Row) => Condition): NumberExpression<number>;
  /** Zero when there are no rows. */
  sum<T extends Numeric | null>(value: (row: Row) => Expression<T>): NumberExpression<Present<T>>;
  min<T>(value: (row: Row) => Expression<T>): Expr<T | null>;
  max<T>(value: (row: Row) => Expression<T>): Expr<T | null>;
}

export type TypesOf<Models, Name> = Name extends keyof Models
  ? Models[Name] extends ModelTypes
    ? Models[Name]
    : never
  : never;

type Related<Models, Link, Null> = Link extends { model: infer Name; many: true }
  ? RelatedRows<RowExpressions<Models, Name>>
  : Link extends { model: infer Name; optional: infer Optional }
    ? RowExpressions<Models, Name, Null | (Optional extends true ? null : never)>
    : never;

type Members<Models, M extends ModelTypes, Null> = {
  readonly [K in keyof M["row"] | keyof M["relations"]]: K extends keyof M["row"]
    ? K extends M["json"]
      ? ValueExpression<M["row"][K] | typeof JsonNull>
      : Expr<M["row"][K] | Null>
    : Related<Models, M["relations"][K & keyof M["relations"]], Null>;
};

/** A row's fields and relations. Behind an optional relation every field may be NULL. */
export type RowExpressions<Models, Name, Null = never> = Members<
  Models,
  TypesOf<Models, Name>,
  Null
>;

/** Arguments, or the actor's fields. One that was left out is NULL. */
export type ValueExpressions<Values, Null = never> = {
  readonly [K in keyof Values]-?: Expr<Exclude<Values[K], undefined> | Null>;
};
