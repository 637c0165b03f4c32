import { setTimeout as delay } from "node:timers/promises";
import { Busy, OutcomeUnknown, RolledBack } from "../errors/built-in.js";
import { describeError, type Logger } from "../errors/log.js";
import type { Model } from "../model/model.js";
import type { Isolation } from "../resource/definition.js";
import { Catalog } from "./catalog.js";
import { faultOf, sqlState } from "./faults.js";
import { setLockTimeout } from "./locks.js";
import type { Client } from "./session.js";
import { type Ending, Transaction, transact, type Work } from "./transaction.js";

/** How long a call may wait, in milliseconds, before it answers Busy. */
export interface Timeouts {
  /** For each lock. Default 5,000. */
  lock: number;
  /** For a connection to start a transaction on. Default 10,000. */
  connection: number;
  /** For a whole transaction, with its hooks. Default 30,000, and more for a bulk call. */
  transaction: number;
}

interface Settings {
  readonly models: readonly Model[];
  readonly timeouts: Timeouts;
  readonly retries: number;
  readonly logger: Logger;
  /** Wraps the pause before a retry. */
  readonly onRetry: (attempt: number, state: string, pause: () => Promise<void>) => Promise<void>;
  /** Wraps each transaction and savepoint. `outer` is the one of Sluice's that it lies in. */
  readonly around?: <T>(
    work: Work<T>,
    outer: Transaction | undefined,
    transact: (work: Work<T>) => Promise<T>,
  ) => Promise<T>;
}

/** A transaction that the caller has open, and what to do with work that waits for its commit. */
export interface Joined {
  readonly client: Client;
  readonly afterCommit: ((effect: () => Promise<void>) => void) | undefined;
}

export interface TransactionOptions {
  readonly joined?: Joined | undefined;
  readonly isolation?: Isolation | undefined;
  /** Milliseconds on top of the usual timeout. */
  readonly extraTime?: number;
}

export const ISOLATION_LEVELS = {
  readCommitted: { prisma: "ReadCommitted", sql: "read committed" },
  repeatableRead: { prisma: "RepeatableRead", sql: "repeatable read" },
  serializable: { prisma: "Serializable", sql: "serializable" },
} as const;

const CATALOG_LIFE = 60_000;
const MAX_BACKOFF = 250;

/** Runs work on the database, tries again where that is safe, and types what cannot be helped. */
export class Database {
  /** Undefined until the first call, so that plans can be shown without a database. */
  catalog: Catalog | undefined;
  #reading: Promise<Catalog> | undefined;

  constructor(
    readonly client: Client,
    readonly settings: Settings,
  ) {}

  /** Reads the catalog in a transaction, which shows the level that the client's start with. */
  refreshCatalog(): Promise<Catalog> {
    const { models, timeouts } = this.settings;
    const options = { maxWait: timeouts.connection, timeout: timeouts.transaction };
    return (this.#reading ??= this.read((client) =>
      client.$transaction(async (tx) => (this.catalog = await Catalog.read(tx, models)), options),
    ).finally(() => (this.#reading = undefined)));
  }

  /** Keeps the catalog in step with migrations, in the background. */
  noticeMigrations(): void {
    if (!this.catalog || performance.now() - this.catalog.readAt < CATALOG_LIFE) return;
    this.refreshCatalog().catch(() => undefined);
  }

  /** For work that writes nothing. */
  read<T>(work: (client: Client) => Promise<T>): Promise<T> {
    return this.#retrying(
      () => work(this.client),
      () => false,
    );
  }

  /** For one statement, which commits by itself. */
  autocommit<T>(work: (client: Client) => Promise<T>): Promise<T> {
    return this.#retrying(
      () => work(this.client),
      () => true,
    );
  }

  /** Runs the work all or nothing: in a new transaction, or under a savepoint of the one joined. */
  atomically<T>(options: TransactionOptions, work: Work<T>): Promise<T> {
    const { around } = this.settings;
    if (!around) return this.#atomically(options, work);
    const outer = options.joined && Transaction.of(options.joined.client);
    return around(work, outer, (wrapped) => this.#atomically(options, wrapped));
  }

  #atomically<T>(options: TransactionOptions, work: Work<T>): Promise<T> {
    const { joined } = options;
    if (!joined) return this.#inOwnTransaction(options, work);
    const outer = Transaction.of(joined.client);
    const result = outer ? outer.nest(work) : this.#inCallersTransaction(joined, work);
    return result.catch((error: unknown) => {
      const fault = faultOf(error);
      // Only the outermost transaction can start again.
      const retried = (fault === "conflict" || fault === "stale") && outer?.root.own;
      throw retried ? error : this.#typed(error, false);
    });
  }

  async #inOwnTransaction<T>({ isolation, extraTime = 0 }: TransactionOptions, work: Work<T>) {
    const { timeouts } = this.settings;
    const level = ISOLATION_LEVELS[isolation ?? "readCommitted"];
    const options = {
      maxWait: timeouts.connection,
      timeout: timeouts.transaction + extraTime,
      // Naming the level costs a round trip.
      isolationLevel: level.sql === this.catalog?.defaultIsolation ? undefined : level.prisma,
    };
    let endings: readonly Ending[] = [];
    let committing = false;
    let committed = false;
    const root = { isolation: level.sql, own: true, observed: true };
    const run = async (client: Client) => {
      const transaction = new Transaction(client, root);
      endings = transaction.endings;
      const value = await transaction.finish(work);
      committing = work.keep(value);
      return value;
    };
    const attempt = () => {
      [endings, committing] = [[], false];
      return transact(this.client, options, run, () => committing);
    };
    try {
      const value = await this.#retrying(attempt, () => committing);
      committed = committing;
      return value;
    } catch (error) {
      if (error instanceof OutcomeUnknown) inDoubt.add(root);
      throw error;
    } finally {
      for (const ending of endings) await ending(committed);
    }
  }

  async #inCallersTransaction<T>({ client, afterCommit }: Joined, work: Work<T>): Promise<T> {
    const earlier = callersTurns.get(client);
    const turn = async () => {
      await earlier?.catch(() => undefined);
      const { previous, isolation } = await setLockTimeout(client, this.settings.timeouts.lock);
      const observed = afterCommit !== undefined;
      const outer = new Transaction(client, { isolation, own: false, observed });
      outer.bounded = true;
      try {
        return await outer.nest(work);
      } finally {
        for (const ending of outer.endings) afterCommit?.(() => ending(true));
        await setLockTimeout(client, previous);
      }
    };
    const result = turn();
    callersTurns.set(client, result);
    return result;
  }

  async #retrying<T>(attempt: () => Promise<T>, mayHaveCommitted: () => boolean): Promise<T> {
    for (let count = 1; ; count++) {
      try {
        return await attempt();
      } catch (error) {
        const fault = faultOf(error);
        const allowed = fault === "conflict" ? this.settings.retries : fault === "stale" ? 1 : 0;
        if (count > allowed) throw this.#typed(error, mayHaveCommitted());
        const pause = () => delay(Math.random() * Math.min(MAX_BACKOFF, 2 ** (count + 1)));
        await this.settings.onRetry(count, sqlState(error) ?? "conflict", pause);
      }
    }
  }

  #typed(error: unknown, mayHaveCommitted: boolean): unknown {
    const fault = faultOf(error);
    if (fault === undefined || fault === "stale") return error;
    if (fault !== "lost") return new Busy();
    this.settings.logger.warn({ error: describeError(error) }, "Lost a database connection");
    return mayHaveCommitted ? new OutcomeUnknown() : new Busy();
  }
}

const inDoubt = new WeakSet<object>();

/** Why a success inside a transaction does not stand, once that has ended without a commit. */
export const whyUncommitted = ({ root }: Transaction) =>
  inDoubt.has(root) ? new OutcomeUnknown() : new RolledBack();

/** The latest action in each transaction of a caller's, which the next must wait for. */
const callersTurns = new WeakMap<object, Promise<unknown>>();
