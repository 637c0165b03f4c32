import { Busy } from "../errors/built-in.js";
import type { Result } from "../errors/result.js";
import type { Call } from "./call.js";
import { resultOf } from "./steps/write.js";
import { writeAll } from "./write-all.js";

interface Waiting {
  readonly call: Call;
  readonly row: string | undefined;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

const MAX_BATCH = 500;

/** How long, in milliseconds, calls about other rows can be held up by a row that is locked. */
const PATIENCE = 25;

/** Runs one batch at a time. Calls that arrive meanwhile make up the next. */
class Lane {
  readonly #queue: Waiting[] = [];
  #running = false;

  constructor(
    private readonly write: (batch: Waiting[]) => Promise<void>,
    private readonly onIdle?: () => void,
  ) {}

  add(calls: readonly Waiting[]): void {
    this.#queue.push(...calls);
    if (!this.#running) void this.#drain();
  }

  async #drain(): Promise<void> {
    this.#running = true;
    while (this.#queue.length > 0) await this.write(this.#queue.splice(0, MAX_BATCH));
    this.#running = false;
    this.onIdle?.();
  }
}

/**
 * Lets concurrent calls of one action share a statement, and so a commit. The shared lane does not
 * wait long for a lock: its calls then move to a lane for each row, where they wait as usual.
 */
export class Coalescer {
  readonly #rowLanes = new Map<string | undefined, Lane>();
  readonly #shared = new Lane((batch) => this.#writeShared(batch));

  write(call: Call): Promise<Result> {
    return new Promise((resolve, reject) => {
      const row = call.plan.statements?.rowOf(call);
      (this.#rowLanes.get(row) ?? this.#shared).add([{ call, row, resolve, reject }]);
    });
  }

  async #writeShared(batch: Waiting[]): Promise<void> {
    // Their rows may have turned out to be locked while they were queued.
    const blocked = batch.filter(({ row }) => this.#rowLanes.has(row));
    this.#divert(blocked);
    const free = blocked.length > 0 ? batch.filter((each) => !blocked.includes(each)) : batch;
    const { unanswered, error } = await writeBatch(free, PATIENCE);
    if (error instanceof Busy) this.#divert(unanswered);
    else for (const { reject } of unanswered) reject(error);
  }

  #divert(calls: readonly Waiting[]): void {
    for (const waiting of calls) {
      const { row } = waiting;
      const lane =
        this.#rowLanes.get(row) ?? new Lane(writePatiently, () => this.#rowLanes.delete(row));
      if (row !== undefined) this.#rowLanes.set(row, lane);
      lane.add([waiting]);
    }
  }
}

async function writePatiently(batch: Waiting[]): Promise<void> {
  const { unanswered, error } = await writeBatch(batch, Infinity);
  for (const { reject } of unanswered) reject(error);
}

/** Answers each call as its statement commits. Never throws. */
async function writeBatch(batch: readonly Waiting[], patience: number) {
  const open = new Map(batch.map((waiting) => [waiting.call, waiting]));
  const take = (call: Call) => {
    const waiting = open.get(call);
    open.delete(call);
    return waiting;
  };
  const plan = batch[0]?.call.plan;
  if (!plan) return { unanswered: [] };
  const { database } = plan.runtime;
  try {
    await writeAll(plan, [...open.keys()], {
      attempt: (statement) => database.autocommit(statement),
      lockTimeout: Math.min(patience, database.settings.timeouts.lock),
      answered(call, answer) {
        const result = resultOf(call, answer);
        take(call)?.resolve(result);
      },
      failed: (call, error) => take(call)?.reject(error),
    });
    return { unanswered: [] };
  } catch (error) {
    return { unanswered: [...open.values()], error };
  }
}
