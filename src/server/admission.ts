import { busy, limitExceeded, type Limits } from "./limits.js";

/** A bounded number of requests, and of the bytes that their bodies hold. */
class Pool {
  count = 0;
  bytes = 0;

  constructor(
    private readonly limits: Limits,
    private readonly limit: "requestsInFlight" | "subscriptions",
  ) {}

  add(count: number, bytes: number): void {
    if (this.count + count > this.limits[this.limit]) throw this.full(this.limit);
    if (this.bytes + bytes > this.limits.bytesInFlight) throw this.full("bytesInFlight");
    this.count += count;
    this.bytes += bytes;
  }

  remove(bytes: number): void {
    this.count -= 1;
    this.bytes -= bytes;
  }

  private full(limit: keyof Limits) {
    return busy(`The server is at its "${limit}" limit of ${this.limits[limit]}`, limit);
  }
}

/** One request's share of the server. Its functions throw the refusal if there is no room. */
export interface Ticket {
  /** Accounts for more of the body. */
  receive: (bytes: number) => void;
  /** Moves to the subscriptions' pool, so that long-lived streams cannot crowd out requests. */
  subscribe: () => void;
  release: () => void;
}

/** Counts the work in flight: refuses what is too much, and knows when none is left. */
export class Admission {
  private readonly requests: Pool;
  private readonly subscriptions: Pool;
  private onDrained: (() => void) | undefined;

  constructor(private readonly limits: Limits) {
    this.requests = new Pool(limits, "requestsInFlight");
    this.subscriptions = new Pool(limits, "subscriptions");
  }

  get draining(): boolean {
    return this.onDrained !== undefined;
  }

  get inFlight(): number {
    return this.requests.count + this.subscriptions.count;
  }

  /** Only bytes that have arrived count as in flight: announcing a length reserves nothing. */
  admit(announcedBytes: number): Ticket {
    if (this.draining) throw busy("The server is shutting down");
    this.checkBodySize(announcedBytes);
    let pool = this.requests;
    let held = 0;
    pool.add(1, 0);
    return {
      receive: (bytes) => {
        this.checkBodySize(held + bytes);
        pool.add(0, bytes);
        held += bytes;
      },
      subscribe: () => {
        this.subscriptions.add(1, held);
        pool.remove(held);
        pool = this.subscriptions;
      },
      release: () => {
        pool.remove(held);
        if (this.inFlight === 0) this.onDrained?.();
      },
    };
  }

  /** Admits no more, and resolves when every ticket is released. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.onDrained = resolve;
      if (this.inFlight === 0) resolve();
    });
  }

  private checkBodySize(bytes: number): void {
    if (bytes > this.limits.bodyBytes) {
      throw limitExceeded(this.limits, "bodyBytes", "The request body is too large");
    }
  }
}
