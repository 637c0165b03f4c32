/**
 * The jobs and changes of a transaction, sent together just before its commit. Sending each as it
 * comes would tell subscribers of states that are never committed, and would let a job slip into
 * the savepoint of a neighbouring action and be undone with it.
 */
import { addJobs, type JobSpec } from "../../postgres/jobs.js";
import type { Transaction, Work } from "../../postgres/transaction.js";
import type { RowChange } from "../../postgres/write/spec.js";
import type { Runtime } from "../runtime.js";
import { publish } from "./changes.js";

type Effect = RowChange | JobSpec;

/** What one transaction or savepoint has to send, in the order in which it happened. */
class Outbox {
  /** Once closed, it takes no more. */
  open = true;
  undone = false;
  readonly #entries: (Effect | Outbox)[] = [];
  /** How many changes of each list are among the entries. */
  readonly #followed = new Map<readonly RowChange[], number>();

  /** Takes in a list of changes, with all that is added to it later. */
  follow(changes: readonly RowChange[]): void {
    if (!this.#followed.has(changes)) this.#followed.set(changes, 0);
  }

  add(entry: JobSpec | Outbox): void {
    this.#catchUp();
    this.#entries.push(entry);
  }

  effects(): Effect[] {
    if (this.undone) return [];
    this.#catchUp();
    return this.#entries.flatMap((entry) => (entry instanceof Outbox ? entry.effects() : entry));
  }

  #catchUp(): void {
    for (const [changes, seen] of this.#followed) {
      for (const change of changes.slice(seen)) this.#entries.push(change);
      this.#followed.set(changes, changes.length);
    }
  }
}

/** The outboxes of an app that has jobs or subscriptions. */
export class Outboxes {
  readonly #outboxes = new WeakMap<Transaction, Outbox>();

  constructor(private readonly runtime: Runtime) {}

  of(transaction: Transaction): Outbox | undefined {
    return this.#outboxes.get(transaction);
  }

  /** Gives the work an outbox. It is sent at the work's end, unless `outer` has one to join. */
  async around<T>(
    work: Work<T>,
    outer: Transaction | undefined,
    transact: (work: Work<T>) => Promise<T>,
  ): Promise<T> {
    const parent = outer && this.of(outer);
    let latest: Outbox | undefined;
    const run = async (transaction: Transaction) => {
      const outbox = (latest = new Outbox());
      this.#outboxes.set(transaction, outbox);
      parent?.add(outbox);
      const value = await work.run(transaction).finally(() => (outbox.open = false));
      await transaction.idle();
      if (!work.keep(value)) outbox.undone = true;
      else if (!parent) await this.#send(transaction, outbox.effects());
      return value;
    };
    try {
      return await transact({ run, keep: (value) => work.keep(value) });
    } catch (error) {
      if (latest) latest.undone = true;
      throw error;
    }
  }

  async #send({ client }: Transaction, effects: readonly Effect[]): Promise<void> {
    const jobs = effects.filter((effect) => "identifier" in effect);
    if (jobs.length > 0) await addJobs(client, jobs);
    const changes = effects.filter((effect) => "model" in effect);
    await publish(this.runtime, client, changes);
  }
}
