import type { ActionError } from "../errors/action-error.js";
import { type Failure, type Result, returnedFailure } from "../errors/result.js";
import type { Transaction } from "../postgres/transaction.js";
import type { ActionsOf, AnyResource, CallOptions } from "../resource/calls.js";
import type { AppTypes } from "../resource/context.js";
import type { Isolation } from "../resource/definition.js";
import type { TransactionTools } from "../resource/hooks.js";
import { Attempt } from "./call.js";
import { callerOf, joinedBy, verifyOptions } from "./caller.js";
import { typedFailure } from "./constraint-errors.js";
import type { Worker, WorkerOptions } from "./effects/worker.js";
import { readFunctions, type ReadsOf } from "./reads/api.js";
import { Runtime, type Settings } from "./runtime.js";
import { settle } from "./steps/settle.js";
import { transactionTools } from "./tools.js";

export type Resources = Readonly<Record<string, AnyResource>>;

export interface AppOptions<R extends Resources> extends Settings {
  /** Your Prisma client, extended or not. */
  readonly prisma: { readonly $queryRawUnsafe: unknown; readonly $transaction: unknown };
  /** Each becomes a member of the app, under the name that it has here. */
  readonly resources: R;
}

/** What every app has, whatever its resources. */
export interface AppBase<Actor = unknown> {
  /** Never set: it only carries the type. */
  readonly $types?: { readonly actor: Actor };
  /** Checks the definitions against the database. The first call does so too. */
  $ready(): Promise<void>;
  /**
   * Runs the app's jobs in this process until it is stopped. A server does so by itself.
   *
   * @example
   * const worker = await app.$startWorker({ concurrency: 20 });
   */
  $startWorker(options?: WorkerOptions): Promise<Worker>;
  /** Stops the app's workers and subscriptions, and disconnects its Prisma client. */
  $close(): Promise<void>;
}

type TransactionOptions<T extends AppTypes> = Omit<CallOptions<T>, "dryRun"> & {
  readonly isolation?: Isolation;
};

interface Transactions<T extends AppTypes> {
  /**
   * Runs several actions in one transaction, and again after a deadlock. It commits unless `work`
   * returns or throws an error, or returns a failed result.
   *
   * @example
   * await app.$transaction(async ({ call }) => {
   *   const taken = await call(account).withdraw({ id: from, input: { amount } });
   *   return taken.ok ? call(account).deposit({ id: to, input: { amount } }) : taken;
   * }, { actor });
   */
  $transaction<Value>(
    work: (tools: TransactionTools<T>) => Promise<Value>,
    options?: TransactionOptions<T>,
  ): Promise<Result<Exclude<Value, Failure | ActionError>>>;
}

/** Every action and read as a typed function, which needs no GraphQL. */
export type App<T extends AppTypes, R extends Resources> = AppBase<T["actor"]> &
  Transactions<T> & { readonly [Name in keyof R]: ActionsOf<R[Name]> & ReadsOf<R[Name]> };

const runtimes = new WeakMap<object, Runtime>();

export function runtimeOf(app: AppBase): Runtime {
  const runtime = runtimes.get(app);
  if (!runtime) throw new TypeError("Expected an app from createApp().");
  return runtime;
}

export function createApp({ prisma, resources, ...settings }: AppOptions<Resources>): AppBase {
  const named = Object.entries(resources).map(([name, { definition }]) => ({ name, definition }));
  const runtime = new Runtime(
    prisma,
    named.map(({ definition }) => definition),
    settings,
  );
  const members = named.map(({ name, definition }): [string, object] => [
    name,
    { ...readFunctions(runtime, definition), ...runtime.actionsOf(definition) },
  ]);
  const app = {
    ...Object.fromEntries(members),
    $ready: () => runtime.ready(),
    $startWorker: (options: WorkerOptions = {}) => runtime.startWorker(options),
    $transaction: (work: Work, options: TransactionOptions<AppTypes> = {}) =>
      runTransaction(runtime, work, options),
    $close: () => runtime.close(),
  };
  runtimes.set(app, runtime);
  return app;
}

type Work = (tools: ReturnType<typeof transactionTools>) => Promise<unknown>;

async function runTransaction(runtime: Runtime, work: Work, options: TransactionOptions<AppTypes>) {
  verifyOptions(options, "afterCommit", "isolation");
  const { database } = runtime;
  const joined = joinedBy(options);
  const run = async (transaction: Transaction): Promise<Result> => {
    await transaction.boundWaits(database.settings.timeouts.lock);
    const attempt = new Attempt(transaction);
    const data = await work(transactionTools(runtime, callerOf(options), attempt));
    return returnedFailure(data) ?? (await settle(runtime, attempt)) ?? { ok: true, data };
  };
  try {
    await runtime.ready();
    const { isolation } = options;
    return await database.atomically({ joined, isolation }, { run, keep: ({ ok }) => ok });
  } catch (error) {
    return typedFailure({ runtime }, error, joined?.client ?? "pool");
  }
}
