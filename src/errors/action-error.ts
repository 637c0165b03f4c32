import { definitionsOf, type Types, type ValuesOf } from "../model/t.js";
import type { ValueType } from "../model/value-type.js";
import { DefinitionError } from "./definition-error.js";

/** An expected failure of an action: a member of its mutation's union. */
export class ActionError extends Error {
  /** The error's name in capitals, as in `QUOTA_EXCEEDED`. */
  readonly code: string = "";

  /** Its name, code, message and fields. `JSON.stringify` would leave out an Error's message. */
  toJSON(): Record<string, unknown> {
    return { ...Object.fromEntries(Object.entries(this)), message: this.message };
  }
}

// eslint-disable-next-line @typescript-eslint/no-generated-empty-object-type -- it has no members
export type NoFields = Record<never, never>;

/** What {@link defineError} returns. */
export interface ErrorClass<Fields = unknown> {
  new (
    ...fields: Partial<Fields> extends Fields ? [fields?: Fields] : [fields: Fields]
  ): ActionError & Readonly<Fields>;
  readonly name: string;
  readonly description: string | undefined;
  readonly fields: Readonly<Record<string, ValueType>>;
}

/** Any class from {@link defineError}. */
export interface AnyErrorClass extends Pick<ErrorClass, "name" | "description" | "fields"> {
  new (fields: never): ActionError;
}

export const isErrorClass = (value: unknown): value is AnyErrorClass =>
  typeof value === "function" && value.prototype instanceof ActionError;

/** Makes an error from values that were checked against its fields at run time. */
export const instantiate = (Class: AnyErrorClass, fields: object) => new Class(fields as never);

const RESERVED = ["code", "message", "name", "stack", "cause", "toJSON"];

/**
 * Declares an error that an action can answer with. It becomes a GraphQL type of the same name.
 *
 * @example
 * const QuotaExceeded = defineError("QuotaExceeded", {
 *   fields: { remaining: t.int() },
 *   message: ({ remaining }) => `Only ${remaining} left`,
 * });
 */
export function defineError<Fields extends Types = NoFields>(
  name: string,
  options: {
    readonly message: string | ((fields: ValuesOf<Fields>) => string);
    readonly fields?: Fields;
    readonly description?: string;
  },
): ErrorClass<ValuesOf<Fields>> {
  const { message, description } = options;
  const fields = definitionsOf(options.fields ?? {});
  if (!/^[A-Za-z]\w*$/.test(name)) throw new DefinitionError(`"${name}" cannot name an error.`);
  const reserved = RESERVED.find((field) => field in fields);
  if (reserved) {
    throw new DefinitionError(`${name}: every error has a "${reserved}"; rename the field.`);
  }
  const code = name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_").toUpperCase();

  class Defined extends ActionError {
    static readonly description = description;
    static readonly fields = fields;
    override readonly name = name;
    override readonly code = code;

    constructor(values?: ValuesOf<Fields>) {
      // The signature lets the values be left out only when none is required.
      const text = typeof message === "string" ? message : message(values ?? ({} as never));
      // An expected failure is an answer, and a stack trace would cost more than the rest of it.
      const { stackTraceLimit } = Error;
      Error.stackTraceLimit = 0;
      super(text);
      Error.stackTraceLimit = stackTraceLimit;
      Object.assign(this, values);
    }
  }
  Object.defineProperty(Defined, "name", { value: name });
  // A class cannot declare the generic fields that Object.assign gives its instances.
  return Defined as unknown as ErrorClass<ValuesOf<Fields>>;
}
