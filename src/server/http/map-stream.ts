/** Maps a stream's items. Unlike an async generator, it can be ended while it waits for one. */
export function mapStream<From, To>(
  stream: AsyncIterable<From>,
  map: (item: From) => To,
): AsyncIterableIterator<To> {
  const source = stream[Symbol.asyncIterator]();
  return {
    async next() {
      const step = await source.next();
      return step.done ? step : { done: false, value: map(step.value) };
    },
    async return() {
      await source.return?.();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
