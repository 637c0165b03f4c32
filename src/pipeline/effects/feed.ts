import { Busy } from "../../errors/built-in.js";
import { DefinitionError } from "../../errors/definition-error.js";
import { describeError } from "../../errors/log.js";
import { listen } from "../../postgres/notify.js";
import type { Runtime } from "../runtime.js";
import { changesIn } from "./changes.js";
import type { Subscription } from "./subscription.js";

/** The subscriptions that one connection serves. They end together if it is lost. */
interface Audience {
  readonly subscriptions: Set<Subscription>;
  /** Resolves, once changes are heard, with the function that stops listening. */
  readonly listening: Promise<() => Promise<void>>;
}

/** Hands committed changes to an app's subscriptions. It has a connection only while there are any. */
export class Feed {
  #audience: Audience | undefined;
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(private readonly runtime: Runtime) {}

  /** Once this resolves, the subscription hears of every commit until it ends. */
  async add(subscription: Subscription): Promise<void> {
    const audience = (this.#audience ??= this.#gather());
    audience.subscriptions.add(subscription);
    void subscription.ended.then(() => {
      audience.subscriptions.delete(subscription);
      if (audience.subscriptions.size === 0) void this.#dismiss(audience, "shutdown");
    });
    try {
      await audience.listening;
    } catch (error) {
      void this.#dismiss(audience, "connection");
      throw error;
    }
  }

  /** One change can wake thousands of subscribers. Taking turns leaves the pool to the writes. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#lastTurn.then(work);
    this.#lastTurn = result.catch(() => undefined);
    return result;
  }

  async close(): Promise<void> {
    if (this.#audience) await this.#dismiss(this.#audience, "shutdown");
  }

  #gather(): Audience {
    const audience: Audience = {
      subscriptions: new Set(),
      listening: this.#listen(
        (text) => this.#deliver(audience, text),
        () => void this.#dismiss(audience, "connection"),
      ),
    };
    return audience;
  }

  async #listen(onMessage: (text: string) => void, dismiss: () => void) {
    const { database, logger } = this.runtime;
    const endpoint = await this.runtime.endpoint();
    if (endpoint.pooler) {
      throw new DefinitionError("Subscriptions cannot pass a pooler. Give createApp a directUrl.");
    }
    const onLost = (error: unknown) => {
      logger.warn({ error: describeError(error) }, "Lost the subscriptions' connection");
      dismiss();
    };
    return listen(endpoint, database.client, { onMessage, onLost }).catch((error: unknown) => {
      logger.error({ error: describeError(error) }, "Could not listen for changes");
      throw new Busy();
    });
  }

  #deliver({ subscriptions }: Audience, text: string): void {
    const { resources, logger } = this.runtime;
    try {
      const changes = changesIn(text, [...resources.keys()]);
      for (const subscription of subscriptions) subscription.offer(changes);
    } catch {
      // The error would quote the message.
      logger.warn({}, "Ignored a notification that is not Sluice's");
    }
  }

  async #dismiss(audience: Audience, reason: "connection" | "shutdown"): Promise<void> {
    if (this.#audience !== audience) return;
    this.#audience = undefined;
    for (const subscription of audience.subscriptions) subscription.interrupt(reason);
    await audience.listening.then((stop) => stop()).catch(() => undefined);
  }
}
