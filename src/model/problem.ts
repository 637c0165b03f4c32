/** Why a value does not fit its type. */
export class Problem {
  constructor(
    readonly code: string,
    readonly message: string,
    readonly path: readonly string[] = [],
  ) {}

  /** The same problem, seen from the list or object that holds the value. */
  at(key: string): Problem {
    return new Problem(this.code, this.message, [key, ...this.path]);
  }

  toString(): string {
    return [this.path.join("."), this.message].join(" ").trim();
  }
}
