import { Busy } from "../../errors/built-in.js";
import { describeError } from "../../errors/log.js";
import type { RowChange } from "../../postgres/write/spec.js";
import type { Runtime } from "../runtime.js";
import type { ChangeEvent, View } from "./view.js";

/** The last item of a subscription that Sluice has ended: later changes would have been missed. */
export interface Interruption {
  readonly interrupted: "connection" | "slow" | "shutdown";
}

export type Notice = ChangeEvent | Interruption;

/** Roughly the bytes that may wait for a subscriber when another transaction's changes arrive. */
const MAX_BACKLOG = 8 * 2 ** 20;
const BYTES_PER_VALUE = 32;
/** The changes that one statement judges. */
const BATCH_SIZE = 500;

const sizeOf = ({ before = [], after = [] }: RowChange) =>
  [...before, ...after].reduce((size, wire) => size + BYTES_PER_VALUE + (wire?.length ?? 0), 0);

/** One subscriber's queue. Not a generator, whose `return()` would wait behind a pending `next()`. */
export class Subscription implements AsyncIterableIterator<Notice> {
  readonly ended: Promise<void>;
  #waiting: RowChange[] = [];
  #backlog = 0;
  #ready: Notice[] = [];
  #open = true;
  #end = () => {};
  #onOffer = () => {};
  #onFinish = () => {};
  #lastPull: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly runtime: Runtime,
    private readonly view: View,
  ) {
    this.ended = new Promise((resolve) => (this.#end = resolve));
  }

  offer(changes: readonly RowChange[]): void {
    const own = this.#open ? this.view.narrow(changes) : [];
    if (own.length === 0) return;
    if (this.#backlog > MAX_BACKLOG) {
      this.interrupt("slow");
      return;
    }
    for (const change of own) {
      this.#waiting.push(change);
      this.#backlog += sizeOf(change);
    }
    this.#onOffer();
  }

  /** Drops what is waiting, and says why. */
  interrupt(reason: Interruption["interrupted"]): void {
    if (this.#open) this.#finish([{ interrupted: reason }]);
  }

  next(): Promise<IteratorResult<Notice>> {
    const pull = this.#lastPull.then(() => this.#pull());
    this.#lastPull = pull;
    return pull;
  }

  return(): Promise<IteratorResult<Notice>> {
    this.#finish([]);
    return Promise.resolve({ done: true, value: undefined });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async #pull(): Promise<IteratorResult<Notice>> {
    while (this.#open && this.#ready.length === 0) {
      await new Promise<void>((resolve) => {
        this.#onFinish = resolve;
        if (this.#waiting.length === 0) this.#onOffer = resolve;
        else void this.runtime.feed.inTurn(() => this.#judge()).then(resolve);
      });
    }
    const value = this.#ready.shift();
    return value ? { value } : { done: true, value: undefined };
  }

  async #judge(): Promise<void> {
    const changes = this.#waiting.splice(0, BATCH_SIZE);
    for (const change of changes) this.#backlog -= sizeOf(change);
    try {
      const events = await this.view.eventsFor(changes);
      if (this.#open) this.#ready = events;
    } catch (error) {
      this.interrupt("connection");
      if (error instanceof Busy) return;
      this.runtime.logger.error({ error: describeError(error) }, "Could not judge a change");
    }
  }

  #finish(last: Notice[]): void {
    [this.#open, this.#waiting, this.#ready] = [false, [], last];
    this.#onFinish();
    this.#end();
  }
}
