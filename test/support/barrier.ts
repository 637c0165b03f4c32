/**
 * Pauses code at a known point, so that a test can act while it is there.
 *
 * @example
 * const gate = createGate();
 * // In a hook: await gate.pass();
 * await gate.reached;
 * gate.open();
 */
export function createGate(count = 1) {
  let arrive = () => {};
  let open = () => {};
  let arrivals = 0;
  const reached = new Promise<void>((resolve) => (arrive = resolve));
  const opened = new Promise<void>((resolve) => (open = resolve));
  return {
    /** Resolves once `count` callers have come to the gate. */
    reached,
    /** Lets through those who wait, and all who come later. */
    open,
    /** Waits until the gate is open. */
    pass() {
      if (++arrivals === count) arrive();
      return opened;
    },
  };
}
