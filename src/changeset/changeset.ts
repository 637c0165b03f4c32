/* eslint-disable @typescript-eslint/no-invalid-void-type -- `this: void` allows destructuring */
import type { InputIssue } from "../errors/built-in.js";
import type { Values } from "../model/model.js";
import type { Given } from "../model/t.js";

export type ActionKind = "create" | "update" | "destroy" | "upsert" | "generic";

/**
 * One call on its way through an action. Every step and hook receives it, and may destructure it.
 *
 * @example
 * const slugify = (changeset: Changeset<{ title: string; slug: string }>) => {
 *   const title = changeset.get("title");
 *   if (title) changeset.set("slug", title.toLowerCase().replaceAll(" ", "-"));
 * };
 */
export interface Changeset<Fields = Values, Args = unknown, Actor = unknown> {
  readonly kind: ActionKind;
  /** Undefined when nobody is signed in. */
  readonly actor: Actor | undefined;
  readonly args: Readonly<Args>;
  /** The values to write. A field that is absent stays as it is, or gets its default. */
  readonly changes: Readonly<Partial<Fields>>;
  readonly issues: readonly InputIssue[];
  /** Whether there are no issues so far. */
  readonly valid: boolean;
  /** Whether the call will be rolled back whatever its result. */
  readonly dryRun: boolean;
  /** An argument or a changed field; undefined if the call has neither. */
  get<Name extends keyof (Fields & Args)>(
    this: void,
    name: Name,
  ): (Fields & Args)[Name] | undefined;
  /** Whether the call gives the field a value, be it the stored one. */
  isChanging(this: void, field: keyof Fields): boolean;
  /** Changes a field; undefined takes a change back. A value that does not fit becomes an issue. */
  set<Name extends keyof Fields>(
    this: void,
    field: Name,
    value: Given<Fields[Name]> | undefined,
  ): void;
  /** Reports a problem. All of them are answered together, as one InvalidInput. */
  addIssue(this: void, field: keyof (Fields & Args), message: string, code?: string): void;
}
