import { DefinitionError, within } from "../errors/definition-error.js";
import { describeError, dig, jsonLogger, type Logger } from "../errors/log.js";
import type { Model } from "../model/model.js";
import { Database, type Timeouts } from "../postgres/database.js";
import { type Endpoint, endpointOf } from "../postgres/endpoint.js";
import { sweepKeys } from "../postgres/idempotency-keys.js";
import { migrateOwnSchema } from "../postgres/migrations.js";
import type { Client } from "../postgres/session.js";
import type { Invariant, ResourceDefinition } from "../resource/definition.js";
import type { Job } from "../resource/job.js";
import { clientOf } from "./caller.js";
import { finishesWithin } from "./deadline.js";
import { Feed } from "./effects/feed.js";
import { Jobs } from "./effects/jobs.js";
import { Outboxes } from "./effects/outbox.js";
import { Supervisor, type Worker, type WorkerOptions } from "./effects/worker.js";
import { actionFunction } from "./functions.js";
import type { Plan } from "./plan.js";
import { planAction } from "./planning/plan-action.js";
import { type Watch, watchesOf } from "./planning/watches.js";
import { verifyReads } from "./reads/api.js";
import { traced } from "./tracing.js";
import { describeFinding, unknownConstraints, unsoundness } from "./verify-database.js";

/** How an app runs. */
export interface Settings {
  /** The jobs that hooks may enqueue. With any, the app needs the package `graphile-worker`. */
  readonly jobs?: readonly Job[];
  /**
   * The database for the connections of workers and subscriptions, with no pooler in the way.
   * Default: the URL that `createAdapter` was given.
   */
  readonly directUrl?: string | undefined;
  /** Default: JSON lines on standard error. */
  readonly logger?: Logger;
  readonly timeouts?: Partial<Timeouts>;
  /** How often a transaction is run again after a deadlock or serialization failure. Default 10. */
  readonly retries?: number;
  /** The most items in a bulk call or a nested list. Default 10,000. */
  readonly maxBulkItems?: number;
}

const DEFAULT_TIMEOUTS: Timeouts = { lock: 5_000, connection: 10_000, transaction: 30_000 };
const SWEEP_INTERVAL = 60_000;
const DISCONNECT_TIMEOUT = 2_000;
const UTC = /^((Etc\/)?(UTC|UCT|GMT|Universal|Zulu|Greenwich)([+-]?0)?)$/i;

/** An app's definitions, compiled, and its database. */
export class Runtime {
  readonly resources = new Map<Model, ResourceDefinition>();
  readonly invariants: readonly Invariant[];
  readonly watches: readonly Watch[];
  readonly plans: readonly Plan[];
  readonly database: Database;
  readonly logger: Logger;
  readonly maxBulkItems: number;
  readonly jobs: Jobs;
  readonly outboxes = new Outboxes(this);
  readonly feed = new Feed(this);
  readonly #workers = new Set<Worker>();
  #endpoint: Endpoint | undefined;
  #starting: Promise<void> | undefined;
  #started = false;
  #sweeper: NodeJS.Timeout | undefined;

  constructor(prisma: object, resources: readonly ResourceDefinition[], settings: Settings) {
    const { logger = jsonLogger, retries = 10, maxBulkItems = 10_000 } = settings;
    this.logger = logger;
    this.maxBulkItems = maxBulkItems;
    const jobs = (settings.jobs ?? []).map(({ definition }) => definition);
    this.jobs = new Jobs(this, jobs);
    if (settings.directUrl) this.#endpoint = { url: settings.directUrl, pooler: false };
    const hasEffects = jobs.length > 0 || resources.some(({ subscribe }) => subscribe);
    for (const resource of resources) {
      if (this.resources.has(resource.model)) {
        throw new DefinitionError(
          `${resource.name} has two resources; an app takes one for each model.`,
        );
      }
      this.resources.set(resource.model, resource);
    }
    this.invariants = resources.flatMap(({ invariants }) => invariants);
    this.watches = this.invariants.flatMap((invariant) =>
      within(`${invariant.model.name}.${invariant.name}`, () => watchesOf(invariant)),
    );
    const models = new Set(this.resources.keys());
    for (const model of models)
      for (const { target } of model.relations.values()) models.add(target);
    this.database = new Database(clientOf(prisma), {
      models: [...models],
      timeouts: timeoutsOf(settings.timeouts),
      retries,
      logger,
      onRetry: (attempt, state, pause) =>
        traced("retry", pause, { "sluice.attempt": attempt, "db.response.status_code": state }),
      around: hasEffects ? this.outboxes.around.bind(this.outboxes) : undefined,
    });
    verifyReads(this.resources);
    this.plans = resources.flatMap((resource) =>
      [...resource.actions.values()].map((action) =>
        within(`${resource.name}.${action.name}`, () => planAction(this, resource, action)),
      ),
    );
  }

  watchesOver(model: Model): Watch[] {
    return this.watches.filter((watch) => watch.model === model);
  }

  /** The resource, once it is certain that this app has it. */
  resourceOf(resource: ResourceDefinition): ResourceDefinition {
    if (this.resources.get(resource.model) === resource) return resource;
    throw new DefinitionError(`${resource.name} is used, but is not among the app's resources.`);
  }

  actionsOf(resource: ResourceDefinition, defaults: object = {}) {
    const own = this.resourceOf(resource);
    const plans = this.plans.filter((plan) => plan.resource === own);
    return Object.fromEntries(plans.map((p) => [p.action.name, actionFunction(p, defaults)]));
  }

  /** Runs a read in the given transaction, or else on the pool. */
  read<T>(tx: object | undefined, work: (client: Client) => Promise<T>): Promise<T> {
    return tx ? work(clientOf(tx)) : this.database.read(work);
  }

  /** Where workers and subscriptions connect. */
  async endpoint(): Promise<Endpoint> {
    this.#endpoint ??= await this.database.read(endpointOf);
    if (this.#endpoint) return this.#endpoint;
    throw new DefinitionError(
      "Jobs and subscriptions need connections of their own. Give createApp a directUrl, or make the Prisma client with createAdapter().",
    );
  }

  async startWorker(options: WorkerOptions): Promise<Worker> {
    if (this.jobs.definitions.length === 0) {
      throw new DefinitionError("The app has no jobs to run. Pass them to createApp.");
    }
    await this.ready();
    const worker = new Supervisor(this, await this.endpoint(), options);
    this.#workers.add(worker);
    return worker;
  }

  isReady(): boolean {
    if (this.#started) this.database.noticeMigrations();
    return this.#started;
  }

  /** Checks the definitions against the database, once. A failure is tried again next time. */
  ready(): Promise<void> {
    return (this.#starting ??= this.#start().catch((error: unknown) => {
      this.#starting = undefined;
      throw error;
    }));
  }

  async #start(): Promise<void> {
    const catalog = await this.database.refreshCatalog();
    const findings = unsoundness(this, catalog);
    if (findings.length > 0) throw new DefinitionError(findings.map(describeFinding).join("\n"));
    for (const finding of unknownConstraints(this, catalog)) {
      this.logger.warn({}, describeFinding(finding));
    }
    if (!UTC.test(catalog.timeZone)) {
      this.logger.warn(
        { timeZone: catalog.timeZone },
        "The Prisma client shifts timestamptz values unless its sessions are in UTC. Use createAdapter().",
      );
    }
    await this.jobs.install();
    if (this.plans.some(({ action }) => action.idempotent)) {
      await this.database.read((client) => migrateOwnSchema(client, "idempotency"));
      this.#sweeper = setInterval(() => void this.sweep(), SWEEP_INTERVAL).unref();
    }
    this.#started = true;
  }

  /** Deletes expired idempotency keys. */
  async sweep(): Promise<void> {
    await this.database.read(sweepKeys).catch((error: unknown) => {
      this.logger.warn(
        { error: describeError(error) },
        "Could not delete expired idempotency keys",
      );
    });
  }

  async close(): Promise<void> {
    await this.#starting?.catch(() => undefined);
    await Promise.all([...this.#workers].map(({ stop }) => stop()));
    this.#workers.clear();
    clearInterval(this.#sweeper);
    [this.#starting, this.#started] = [undefined, false];
    // A pool does not end before its statements do, and one may be stuck.
    const closing = Promise.all([this.feed.close(), disconnect(this.database.client)]);
    if (await finishesWithin(DISCONNECT_TIMEOUT, closing)) return;
    this.logger.warn({}, "Closed the app with statements running");
  }
}

async function disconnect(client: Client): Promise<void> {
  const method = dig(client, "$disconnect");
  if (typeof method === "function") await Reflect.apply(method, client, []);
}

/** Zero would mean "for ever" to PostgreSQL. */
function timeoutsOf(given: Partial<Timeouts> = {}): Timeouts {
  const timeouts = { ...DEFAULT_TIMEOUTS };
  for (const name of ["lock", "connection", "transaction"] as const) {
    const value = given[name] ?? timeouts[name];
    if (!(value >= 1 && value <= 2 ** 30)) {
      throw new DefinitionError(
        `Expected timeouts.${name} to be from 1 to ${2 ** 30}, got ${value}.`,
      );
    }
    timeouts[name] = Math.ceil(value);
  }
  return timeouts;
}
