import { Decimal } from "@prisma/client/runtime/client";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Step } from "../changeset/step.js";
import type { InputIssue } from "../errors/built-in.js";
import { characterCount, isObject } from "../model/cast.js";

type Ordered = number | bigint | Decimal | Date | string;
type Bound<Field, Value> = Value | { readonly field: Field };

const COMPARISONS = {
  gt: { words: "greater than", code: "too_small", holds: (order: number) => order > 0 },
  gte: { words: "at least", code: "too_small", holds: (order: number) => order >= 0 },
  lt: { words: "less than", code: "too_big", holds: (order: number) => order < 0 },
  lte: { words: "at most", code: "too_big", holds: (order: number) => order <= 0 },
};

function order(a: Ordered, b: Ordered): number {
  if (Decimal.isDecimal(a) || Decimal.isDecimal(b)) return new Decimal(String(a)).cmp(String(b));
  return a < b ? -1 : a > b ? 1 : 0;
}

const shown = (value: Ordered) => (value instanceof Date ? value.toISOString() : String(value));

const hasIssue = (issues: readonly InputIssue[], name: string) =>
  issues.some(({ path }) => path[1] === name);

/** A validation of one field, from a function that returns a message and a code if it fails. */
const rule = <Field extends string, Value>(
  name: string,
  field: Field,
  test: (value: Value) => readonly [message: string, code: string] | false,
): Step<Field, Value> => ({
  name: `${name} ${field}`,
  fields: [field],
  run({ get, addIssue }) {
    const value = get(field);
    const problem = value !== undefined && test(value);
    if (problem) addIssue(field, ...problem);
  },
});

/**
 * The built-in validations, for `.validate()`. They see only the input: for a rule about the
 * stored row, use `.ensure()`.
 *
 * @example
 * a.create().accept("name").validate(v.length("name", { min: 2, max: 80 }))
 */
export const v = {
  /** Not null and not blank. An update may leave a field out, as that keeps its value. */
  present: <const Field extends string>(field: Field): Step<Field> => ({
    name: `present ${field}`,
    fields: [field],
    evenIfMissing: true,
    run({ kind, args, get, addIssue }) {
      const value = get(field);
      const keepsStored = kind === "update" || kind === "destroy";
      if (value === undefined && keepsStored && !(isObject(args) && field in args)) return;
      const blank = typeof value === "string" && value.trim() === "";
      if (blank || value === undefined || value === null)
        addIssue(field, "is required", "required");
    },
  }),

  /** Compares with values, or with other inputs: `{ gte: { field: "startDate" } }`. */
  compare: <const Field extends string, const Other extends string = never>(
    field: Field,
    bounds: { readonly [Name in keyof typeof COMPARISONS]?: Bound<Other, Ordered> },
  ): Step<Field | Other, Ordered> => ({
    name: `compare ${field}`,
    fields: [field],
    run({ get, issues, addIssue }) {
      for (const name of ["gt", "gte", "lt", "lte"] as const) {
        const bound = bounds[name];
        const named = typeof bound === "object" && "field" in bound;
        const [value, limit] = [get(field), named ? (get(bound.field) ?? undefined) : bound];
        if (value === undefined || limit === undefined) continue;
        if (named && hasIssue(issues, bound.field)) continue;
        const { words, code, holds } = COMPARISONS[name];
        if (holds(order(value, limit))) continue;
        addIssue(field, `must be ${words} ${named ? bound.field : shown(limit)}`, code);
      }
    },
  }),

  /** Counts the characters of a string or the items of a list. */
  length: <const Field extends string>(
    field: Field,
    { min = 0, max = Infinity }: { readonly min?: number; readonly max?: number },
  ) =>
    rule("length", field, (value: string | readonly unknown[]) => {
      const text = typeof value === "string";
      const length = text ? characterCount(value) : value.length;
      const unit = text ? "characters" : "items";
      if (length < min) return [`must have at least ${min} ${unit}`, "too_short"];
      return length > max && [`must have at most ${max} ${unit}`, "too_long"];
    }),

  match: <const Field extends string>(
    field: Field,
    pattern: RegExp,
    message = "has the wrong format",
  ) =>
    // Unlike test(), search() ignores the position that a global pattern remembers.
    rule(
      "match",
      field,
      (value: string) => value.search(pattern) < 0 && [message, "invalid_format"],
    ),

  oneOf: <const Field extends string>(field: Field, allowed: readonly Ordered[]) =>
    rule("oneOf", field, (value: Ordered) => {
      const found = allowed.some((item) => order(value, item) === 0);
      return !found && [`must be one of ${allowed.map(shown).join(", ")}`, "not_one_of"];
    }),

  /** If `field` is given, `confirmation` must repeat it. */
  confirm: <const Field extends string, const Confirmation extends string>(
    field: Field,
    confirmation: Confirmation,
  ): Step<Field | Confirmation, string> => ({
    name: `confirm ${field}`,
    fields: [field],
    run({ get, issues, addIssue }) {
      if (get(field) === get(confirmation) || hasIssue(issues, confirmation)) return;
      addIssue(confirmation, `must match ${field}`, "mismatch");
    },
  }),

  /** Checks with any Standard Schema validator, such as Zod's. Its output is not used. */
  schema: <const Field extends string>(field: Field, schema: StandardSchemaV1): Step<Field> => ({
    name: `schema ${field}`,
    fields: [field],
    async run({ get, addIssue }) {
      const { issues = [] } = await schema["~standard"].validate(get(field));
      for (const { path = [], message } of issues) {
        const keys = path.map((part) => String(typeof part === "object" ? part.key : part));
        addIssue([field, ...keys].join("."), message);
      }
    },
  }),
};
