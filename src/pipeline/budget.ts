interface Claim {
  readonly size: number;
  readonly grant: () => void;
}

/** Bounds how much work is in progress at once. The rest waits, first come first served. */
export class Budget {
  readonly #waiting = new Set<Claim>();

  constructor(private free: number) {}

  /** Runs the work once there is room for it. Gives undefined if none comes within `timeout` ms. */
  async spend<T>(size: number, timeout: number, work: () => Promise<T>): Promise<T | undefined> {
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
