/** A mistake in the program rather than in a call: its message says where, and how to mend it. */
export class DefinitionError extends Error {
  override readonly name = "DefinitionError";
}

/** Runs `build`, and names `place` in any mistake that it finds. */
export function within<T>(place: string, build: () => T): T {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw new DefinitionError(`${place}: ${error.message}`, { cause: error });
  }
}

/** Refuses a definition, inside {@link within}. */
export function refuse(reason: string): never {
  throw new TypeError(reason);
}
