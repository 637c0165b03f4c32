/** Whether `work` finishes in time. It is not cancelled if it does not. */
export async function finishesWithin(milliseconds: number, work: Promise<unknown>) {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<boolean>((resolve) => {
    // A delay that overflows 32 bits would fire at once.
    timer = setTimeout(resolve, Math.min(Math.max(milliseconds, 0), 2 ** 31 - 1), false);
  });
  try {
    return await Promise.race([work.then(() => true), expiry]);
  } finally {
    clearTimeout(timer);
  }
}
