/** Why a value does not fit its type. */
export class Problem {
  constructor(
    readonly code: string,
    readonly message: string,
    readonly path: readonly string[] = [],
    /** What else is wrong in the same list or object. */
    private readonly others: readonly Problem[] = [],
  ) {}

  /** One problem that stands for all of them, if there are any. */
  static of(problems: readonly Problem[]): Problem | undefined {
    const [first, ...others] = problems.flatMap((problem) => problem.all());
    return first && new Problem(first.code, first.message, first.path, others);
  }

  all(): Problem[] {
    return [new Problem(this.code, this.message, this.path), ...this.others];
  }

  /** The same problem, seen from the list or object that holds the value. */
  at(key: string): Problem {
    const others = this.others.map((other) => other.at(key));
    return new Problem(this.code, this.message, [key, ...this.path], others);
  }

  toString(): string {
    return [this.path.join("."), this.message].join(" ").trim();
  }
}
