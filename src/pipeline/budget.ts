interface Claim {
  readonly size: number;
  readonly grant: () => void;
}

/** Bounds how much work is in progress at once. The rest waits, first come first served. */
export class Budget {
  readonly #waiting = new Set<Claim>();

  private free: number;

  constructor(private readonly capacity: number) {
    this.free = capacity;
  }

  /**
   * Runs the work once there is room for it, or alone if it is larger than the whole budget. Gives
   * undefined if no room comes within `timeout` ms.
   */
  async spend<T>(wanted: number, timeout: number, work: () => Promise<T>): Promise<T | undefined> {
    const size = Math.min(wanted, this.capacity);
    const granted = await new Promise<boolean>((resolve) => {
      const timer = setTimeout(() => {
        this.#waiting.delete(claim);
        resolve(false);
        this.#admit();
      }, timeout);
      const claim = {
        size,
        grant() {
          clearTimeout(timer);
          resolve(true);
        },
      };
      this.#waiting.add(claim);
      this.#admit();
    });
    if (!granted) return undefined;
    try {
      return await work();
    } finally {
      this.free += size;
      this.#admit();
    }
  }

  #admit(): void {
    for (const claim of this.#waiting) {
      if (claim.size > this.free) return;
      this.#waiting.delete(claim);
      this.free -= claim.size;
      claim.grant();
    }
  }
}
