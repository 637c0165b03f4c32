import { setLockTimeout } from "./locks.js";
import { type Client, execute, ping } from "./session.js";

/** Work that waits for the outermost transaction to end. It must not throw. */
export type Ending = (committed: boolean) => Promise<void>;

/** Carries a value out of a Prisma transaction while rolling it back. */
class Undo<T> extends Error {
  constructor(readonly value: T) {
    super();
  }
}

export interface Work<T> {
  run(transaction: Transaction): Promise<T>;
  /** Whether to keep what was written, given what `run` returned. */
  keep(value: T): boolean;
}

/** Runs the work in a Prisma transaction, which is a savepoint if `client` is in one already. */
export async function transact<T>(
  client: Client,
  options: object | undefined,
  run: (client: Client) => Promise<T>,
  keep: (value: T) => boolean,
): Promise<T> {
  let undo: Undo<T> | undefined;
  try {
    return await client.$transaction(async (inner) => {
      const value = await run(inner);
      if (!keep(value)) throw (undo = new Undo(value));
      return value;
    }, options);
  } catch (error) {
    if (undo && error === undo) return undo.value;
    throw error;
  }
}

/** What holds for a transaction and all of its savepoints. */
interface Root {
  /** As PostgreSQL spells it. */
  readonly isolation: string;
  /** Whether Sluice opened it, and so can run it again. */
  readonly own: boolean;
  /** Whether its endings will ever be run. */
  readonly observed: boolean;
}

const known = new WeakMap<object, Transaction>();

/** An open transaction, or a savepoint in one. */
export class Transaction {
  readonly endings: Ending[] = [];
  /** Whether waits for locks are bounded yet. A write's statement sees to that itself. */
  bounded = false;
  /** Whether users' code has had the client since our last statement. */
  exposed = false;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly client: Client,
    readonly root: Root,
  ) {}

  /** The transaction whose client a hook was given. */
  static of(client: object): Transaction | undefined {
    return known.get(client);
  }

  async boundWaits(lockTimeout: number): Promise<void> {
    if (!this.bounded) await setLockTimeout(this.client, lockTimeout);
    this.bounded = true;
  }

  /** Runs the work under a savepoint. */
  nest<T>(work: Work<T>): Promise<T> {
    return this.inTurn(() => this.#nest(work));
  }

  /** Keeps concurrent work out of each other's savepoints, which would undo it along with theirs. */
  inTurn<T>(run: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(run);
    this.#turn = result.catch(() => undefined);
    return result;
  }

  /** Resolves once no nested work is running. */
  idle(): Promise<unknown> {
    return this.#turn;
  }

  async #nest<T>(work: Work<T>): Promise<T> {
    let endings: readonly Ending[] = [];
    let kept = false;
    const run = (client: Client) => {
      const inner = new Transaction(client, this.root);
      inner.bounded = this.bounded;
      endings = inner.endings;
      return inner.finish(work);
    };
    try {
      const value = await transact(this.client, undefined, run, (each) => work.keep(each));
      kept = work.keep(value);
      return value;
    } finally {
      for (const ending of endings) this.endings.push(kept ? ending : () => ending(false));
    }
  }

  /** Runs the work, and makes sure that what it wrote can still be committed. */
  async finish<T>(work: Work<T>): Promise<T> {
    known.set(this.client, this);
    const value = await work.run(this).finally(() => this.idle());
    // After a SQL error that a hook has caught, COMMIT would report success and write nothing.
    if (this.exposed && work.keep(value)) await ping(this.client);
    return value;
  }

  /** A savepoint for Sluice's own statements. Undoing it also releases the locks that they took. */
  async attempt<T>(run: () => Promise<T>, keep: (value: T) => boolean = () => true): Promise<T> {
    await execute(this.client, "SAVEPOINT sluice");
    const end = async (kept: boolean) => {
      if (!kept) await execute(this.client, "ROLLBACK TO SAVEPOINT sluice");
      await execute(this.client, "RELEASE SAVEPOINT sluice");
    };
    const value = await run().catch(async (error: unknown) => {
      // The first cause matters more than a failure to undo.
      await end(false).catch(() => undefined);
      throw error;
    });
    await end(keep(value));
    return value;
  }

  /** Checks now the constraints that would wait for the commit, and lets them wait again. */
  async checkDeferred(names: readonly string[]): Promise<void> {
    if (names.length === 0) return;
    await execute(this.client, `SET CONSTRAINTS ${names.join(", ")} IMMEDIATE`);
    await execute(this.client, `SET CONSTRAINTS ${names.join(", ")} DEFERRED`);
  }
}
