import type * as Graphile from "graphile-worker";
import type pg from "pg";
import { DefinitionError } from "../../errors/definition-error.js";
import { describeError, dig } from "../../errors/log.js";
import { returnedFailure } from "../../errors/result.js";
import {
  createQueuePool,
  type JobSpec,
  QUEUE_SCHEMA,
  whileMigrating,
} from "../../postgres/jobs.js";
import { migrateOwnSchema } from "../../postgres/migrations.js";
import type { AnyResource } from "../../resource/calls.js";
import type { JobDefinition } from "../../resource/job.js";
import type { Runtime } from "../runtime.js";
import { invoke } from "../steps/hooks.js";
import { traced, untraced } from "../tracing.js";
import { decodePayload, encodePayload } from "./payload.js";

/** Imported only by an app that has jobs. */
export async function loadGraphile(): Promise<typeof Graphile> {
  try {
    return await import("graphile-worker");
  } catch (error) {
    if (dig(error, "code") !== "ERR_MODULE_NOT_FOUND") throw error;
    throw new DefinitionError("Jobs need another package: npm install graphile-worker");
  }
}

/** Its own log is dropped, as it quotes errors' messages and so users' values. */
export const graphileOptions = ({ Logger }: typeof Graphile) => ({
  schema: QUEUE_SCHEMA,
  logger: new Logger(() => () => undefined),
});

export async function migrateQueue(pgPool: pg.Pool): Promise<void> {
  const graphile = await loadGraphile();
  const options = { ...graphileOptions(graphile), pgPool };
  await whileMigrating(pgPool, () => graphile.runMigrations(options));
}

/** An app's jobs. */
export class Jobs {
  constructor(
    private readonly runtime: Runtime,
    readonly definitions: readonly JobDefinition[],
  ) {
    const twice = definitions.find(
      ({ name }, at) => definitions.findIndex((it) => it.name === name) < at,
    );
    if (twice) throw new DefinitionError(`The app has two jobs named ${twice.name}.`);
  }

  /** Creates the queue's tables, or brings them up to date. */
  async install(): Promise<void> {
    if (this.definitions.length === 0) return;
    await this.runtime.database.read((client) => migrateOwnSchema(client, "jobs"));
    const pool = createQueuePool(await this.runtime.endpoint(), 2);
    await migrateQueue(pool).finally(() => pool.end());
  }

  specFor(job: JobDefinition, payload: unknown, runAt: Date | undefined): JobSpec {
    if (!this.definitions.includes(job)) {
      throw new DefinitionError(
        `${job.name} is enqueued, but the app lacks it. Add it to createApp({ jobs }).`,
      );
    }
    return {
      identifier: job.name,
      payload: encodePayload(job, payload),
      max_attempts: job.maxAttempts,
      run_at: runAt?.toISOString(),
    };
  }

  /** The jobs as Graphile Worker runs them. */
  tasks(signal: AbortSignal): Graphile.TaskList {
    return Object.fromEntries(
      this.definitions.map((definition): [string, Graphile.Task] => [
        definition.name,
        (_, { job }) => this.#run(definition, job, signal),
      ]),
    );
  }

  async #run(definition: JobDefinition, job: Graphile.Job, signal: AbortSignal): Promise<void> {
    const { runtime } = this;
    const { id, attempts: attempt } = job;
    const run = async () => {
      const value = await invoke(definition.run, {
        payload: decodePayload(definition, job.payload),
        id,
        attempt,
        signal,
        prisma: runtime.database.client,
        call: (resource: AnyResource) => runtime.actionsOf(resource.definition),
      });
      const failed = returnedFailure(value);
      if (failed) throw failed.error;
    };
    try {
      await untraced(() => traced(`job ${definition.name}`, run, { "sluice.attempt": attempt }));
    } catch (error) {
      const fields = { job: definition.name, id, attempt, error: describeError(error) };
      if (attempt < job.max_attempts)
        runtime.logger.warn(fields, "A job failed, and will run again");
      else runtime.logger.error(fields, "A job failed for the last time");
      throw error;
    }
  }
}
