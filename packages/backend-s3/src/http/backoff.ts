import { setTimeout as sleep } from "node:timers/promises";

const FIRST_WAIT_MS = 25;
const LONGEST_WAIT_MS = 2000;

/** Waits after the given number of failures in a row: twice as long each time, with jitter to keep clients apart. */
export function backOff(failures: number): Promise<void> {
  const ceilingMs = Math.min(FIRST_WAIT_MS * 2 ** (failures - 1), LONGEST_WAIT_MS);
  return sleep(ceilingMs * (0.5 + Math.random() / 2));
}
