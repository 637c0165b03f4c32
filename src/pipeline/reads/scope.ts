import DataLoader from "dataloader";
import type { Caller } from "../../expression/node.js";
import { identity, type WireRow } from "../../model/wire.js";
import type { KeysSource } from "../../postgres/reads/select.js";
import type { Client } from "../../postgres/session.js";
import type { Runtime } from "../runtime.js";

/** One statement that answers for many keys. */
export interface Batch<Answer> {
  /** The answers, in the order of the keys. */
  run(client: Client, source: Omit<KeysSource, "args">): Promise<Answer[]>;
  /** How much an answer takes of the scope's allowance. */
  rowsIn?(answer: Answer): number;
}

/** A request has read more rows than it may. */
export class RowLimitExceeded extends Error {
  constructor(readonly limit: number) {
    super(`The request reads more than ${limit} rows`);
  }
}

/**
 * One caller's reads. It gathers those made together into one statement, and keeps no answer, so
 * a read that follows a write sees that write.
 */
export class ReadScope {
  readonly #loaders = new WeakMap<object, DataLoader<WireRow, unknown>>();
  readonly #tx: object | undefined;
  readonly #maxRows: number;
  #rowsRead = 0;
  #lastStatement: Promise<unknown> = Promise.resolve();

  constructor(
    readonly runtime: Runtime,
    readonly caller: Caller,
    { tx, maxRows = Infinity }: { tx?: object; maxRows?: number } = {},
  ) {
    this.#tx = tx;
    this.#maxRows = maxRows;
  }

  load<Answer>(batch: Batch<Answer>, key: WireRow): Promise<Answer> {
    let loader = this.#loaders.get(batch);
    if (!loader) {
      loader = new DataLoader((keys) => this.#enqueue(batch, keys), { cache: false });
      this.#loaders.set(batch, loader);
    }
    // A Map cannot say that each loader has the type of its own key.
    return loader.load(key) as Promise<Answer>;
  }

  /** One at a time: a request holds one connection at most, and its allowance is exact. */
  #enqueue<Answer>(batch: Batch<Answer>, keys: readonly WireRow[]) {
    const answers = this.#lastStatement.then(() => this.#run(batch, keys));
    this.#lastStatement = answers.catch(() => undefined);
    return answers;
  }

  async #run<Answer>(batch: Batch<Answer>, asked: readonly WireRow[]) {
    const keys: WireRow[] = [];
    const indexes = new Map<string, number>();
    const places = asked.map((key) => {
      const name = identity(key);
      const index = indexes.get(name) ?? keys.push(key) - 1;
      indexes.set(name, index);
      return index;
    });

    this.#spend(0);
    const stopAfter = Math.floor(this.#maxRows - this.#rowsRead) + 1;
    const source = { caller: this.caller, keys, stopAfter };
    const answers = await this.runtime.read(this.#tx, (client) => batch.run(client, source));
    return places.map((index) => {
      const answer = answers[index];
      // A row counts each time that it is handed out, or a cycle of relations would multiply it.
      if (answer !== undefined) this.#spend(batch.rowsIn?.(answer) ?? 0);
      return answer;
    });
  }

  #spend(rows: number) {
    this.#rowsRead += rows;
    if (this.#rowsRead > this.#maxRows) throw new RowLimitExceeded(this.#maxRows);
  }
}
