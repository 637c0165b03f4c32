import type { InputIssue } from "../errors/built-in.js";
import type { Result, Success } from "../errors/result.js";
import type { Caller, CallValues } from "../expression/node.js";
import { clientDefault } from "../model/defaults.js";
import type { Field } from "../model/metadata.js";
import type { Values } from "../model/model.js";
import type { Wire, WireRow } from "../model/wire.js";
import type { Joined } from "../postgres/database.js";
import type { Transaction } from "../postgres/transaction.js";
import type { Preview } from "../postgres/write/preview.js";
import type { RowChange } from "../postgres/write/spec.js";
import type { Parked } from "./parking.js";
import type { Next, Plan } from "./plan.js";

/** What the calls of one batch, and their nested children, have in common. */
export interface Circumstances {
  readonly caller: Caller;
  readonly joined: Joined | undefined;
  readonly dryRun: boolean;
}

/** What a call has done in its transaction. A retry starts a new one. */
export class Attempt {
  /** What was seen under the action's locks, and the changes that they were taken for. */
  locked?: Preview & { readonly changes: Values };
  readonly related: Values = {};
  /** Set by a hook, in place of the write. */
  supplied?: Success;
  /** The row as the write found it, and as the caller gets it. */
  written?: { readonly before: WireRow | undefined; readonly row: WireRow };

  constructor(
    readonly transaction: Transaction,
    /** A nested child adds to its parent's. */
    readonly rowChanges: RowChange[] = [],
  ) {}
}

/** One call of an action: the state behind the changeset that users see. */
export class Call implements CallValues, Circumstances {
  readonly caller: Caller;
  readonly joined: Joined | undefined;
  readonly dryRun: boolean;
  key: Values = {};
  args: Values = {};
  changes: Values = {};
  issues: InputIssue[] = [];
  /** Lists of ids to connect or disconnect, by input name. */
  links: Values | undefined;
  children: { parked: Parked; path: readonly string[]; result?: Result }[] | undefined;
  idempotency: { scope: string; fingerprint: string; replayed?: boolean } | undefined;
  /** Undefined outside a transaction. */
  attempt: Attempt | undefined;
  /** Runs the part of the chain that belongs in a transaction, if a batch has taken that over. */
  handOver: ((body: Next) => Promise<Result>) | undefined;
  traced = false;
  #generated: Map<Field, Wire> | undefined;
  #now: Date | undefined;
  #start: Pick<Call, "changes" | "issues"> | undefined;

  constructor(
    readonly plan: Plan,
    readonly params: Values,
    { caller, joined, dryRun }: Circumstances,
  ) {
    this.caller = caller;
    this.joined = joined;
    this.dryRun = dryRun;
  }

  generated(field: Field): Wire {
    const known = (this.#generated ??= new Map<Field, Wire>()).get(field);
    if (known !== undefined) return known;
    const wire = clientDefault(field, (this.#now ??= new Date()));
    this.#generated.set(field, wire);
    return wire;
  }

  addIssue(path: readonly string[], code: string, message: string): void {
    this.issues.push({ path: [...path], code, message });
  }

  /** Starts an attempt, forgetting whatever hooks did to the changeset in an earlier one. */
  begin(attempt: Attempt): void {
    this.#start ??= { changes: this.changes, issues: this.issues };
    this.changes = { ...this.#start.changes };
    this.issues = [...this.#start.issues];
    this.attempt = attempt;
  }

  /** For the steps that only plans with a transaction have. */
  get current(): Attempt {
    if (!this.attempt) throw new Error(`${this.plan.name} has no transaction here.`);
    return this.attempt;
  }
}
