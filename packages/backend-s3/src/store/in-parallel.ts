/**
 * Runs `task` on each item, `width` at a time. After a failure it starts no more, and throws only once the running
 * ones have ended, so that none changes anything behind the caller's back.
 */
export async function inParallel<T>(
  items: Iterable<T>,
  width: number,
  task: (item: T) => Promise<void>,
): Promise<void> {
  const list = [...items];
  const queue = list.values();
  const failures: unknown[] = [];
  const work = async (): Promise<void> => {
    for (const item of queue) {
      await task(item).catch((error: unknown) => failures.push(error));
      if (failures.length > 0) return;
    }
  };
  await Promise.all(Array.from({ length: Math.min(width, list.length) }, work));
  if (failures.length > 0) throw failures[0];
}
