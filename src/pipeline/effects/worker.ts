import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import type pg from "pg";
import { describeError } from "../../errors/log.js";
import type { Endpoint } from "../../postgres/endpoint.js";
import { createQueuePool, forgivingPool, releaseJobs, renewLease } from "../../postgres/jobs.js";
import { finishesWithin } from "../deadline.js";
import type { Runtime } from "../runtime.js";
import { graphileOptions, loadGraphile, migrateQueue } from "./jobs.js";

/** How a process runs jobs. */
export interface WorkerOptions {
  /** The jobs that run at once. Default 5. */
  readonly concurrency?: number;
  /** Milliseconds after which others take over the jobs of a worker that has died. Default 30,000. */
  readonly lease?: number;
  /** Milliseconds that `stop()` waits for running jobs. Default 10,000. */
  readonly shutdownTimeout?: number;
}

/** Runs an app's jobs until it is stopped. */
export interface Worker {
  /** Starts no more jobs, and waits up to `shutdownTimeout` for those that are running. */
  readonly stop: () => Promise<void>;
}

/** Claiming and ending jobs take little time. One of the connections listens. */
const POOL_SIZE = 4;
const POLL_INTERVAL = 1_000;
const RESTART_DELAY = 1_000;
const RENEWALS_PER_LEASE = 4;

/**
 * Keeps Graphile Worker running. By itself it leaves a dead worker's jobs locked for four hours,
 * so each worker here holds a lease, and frees the jobs of those whose lease has run out.
 */
export class Supervisor implements Worker {
  readonly #options: Required<WorkerOptions>;
  readonly #pool: pg.Pool;
  readonly #stopping = new AbortController();
  readonly #abandoning = new AbortController();
  readonly #running: Promise<void>;
  #stopped: Promise<void> | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly endpoint: Endpoint,
    { concurrency = 5, lease = 30_000, shutdownTimeout = 10_000 }: WorkerOptions,
  ) {
    if (!Number.isInteger(concurrency) || concurrency < 1 || !(lease >= 100 && lease <= 2 ** 30)) {
      throw new TypeError("Expected a concurrency of at least 1, and a lease of at least 100.");
    }
    this.#options = { concurrency, lease, shutdownTimeout };
    this.#pool = createQueuePool(endpoint, POOL_SIZE);
    this.#running = this.#supervise();
  }

  readonly stop = (): Promise<void> => (this.#stopped ??= this.#stop());

  async #stop(): Promise<void> {
    const { shutdownTimeout } = this.#options;
    this.#stopping.abort();
    if (!(await finishesWithin(shutdownTimeout, this.#running))) {
      this.runtime.logger.warn({ shutdownTimeout }, "Stopping a worker with jobs running");
      this.#abandoning.abort();
    }
    // Not awaited: a connection to a database that does not answer would outlast the bound.
    void this.#pool.end();
  }

  async #supervise(): Promise<void> {
    const { signal } = this.#stopping;
    for (let first = true; !signal.aborted; first = false) {
      try {
        // This also waits out a lost database, and refuses a queue that is too new for us.
        if (!first) await migrateQueue(this.#pool);
        await this.#shift();
      } catch (error) {
        this.runtime.logger.warn({ error: describeError(error) }, "The worker lost its queue");
      }
      await delay(RESTART_DELAY, undefined, { signal }).catch(() => undefined);
    }
  }

  /**
   * Runs jobs under one name, until it is stopped or a statement fails. After a failure it cannot
   * know which jobs it holds, so it finishes those that it is running and gives up the rest.
   */
  async #shift(): Promise<void> {
    const graphile = await loadGraphile();
    if (this.#stopping.signal.aborted) return;
    const failures: unknown[] = [];
    const over = new AbortController();
    const end = () => over.abort();
    const onFailure = (error: unknown) => {
      failures.push(error);
      end();
    };

    // No job is claimed before the lease exists, or a crash could leave it with none to run out.
    const ready = Promise.resolve().then(() => this.#renew(workers.id));
    const { pool, idle } = forgivingPool(this.#pool, {
      ready,
      listens: !this.endpoint.pooler,
      onFailure,
    });
    const options = {
      ...graphileOptions(graphile),
      concurrency: this.#options.concurrency,
      pollInterval: POLL_INTERVAL,
      noHandleSignals: true,
      noPreparedStatements: this.endpoint.pooler,
    };
    const workers = graphile.runTaskList(
      options,
      this.runtime.jobs.tasks(this.#abandoning.signal),
      pool,
    );
    const renewing = setInterval(
      () => void this.#renew(workers.id).catch(() => undefined),
      this.#options.lease / RENEWALS_PER_LEASE,
    );
    const stopRenewing = () => clearInterval(renewing);
    this.#stopping.signal.addEventListener("abort", end);
    this.#abandoning.signal.addEventListener("abort", stopRenewing);
    ready.catch(onFailure);

    try {
      await Promise.race([
        workers.promise,
        once(over.signal, "abort").then(() => workers.gracefulShutdown()),
      ]);
      await idle();
      if (!this.#abandoning.signal.aborted) await releaseJobs(this.#pool, workers.id);
    } finally {
      stopRenewing();
      this.#stopping.signal.removeEventListener("abort", end);
      this.#abandoning.signal.removeEventListener("abort", stopRenewing);
    }
    if (failures.length > 0 && !this.#abandoning.signal.aborted) throw failures[0];
  }

  async #renew(id: string): Promise<void> {
    await renewLease(this.#pool, id, this.#options.lease);
    await releaseJobs(this.#pool);
  }
}
