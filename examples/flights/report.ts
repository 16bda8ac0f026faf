/** Writes a whole number with thousands separators. */
export function formatCount(count: number): string {
  return count.toLocaleString("en-US");
}

/** Prints one line of the report. */
export function printStep(label: string, milliseconds: number, outcome: string): void {
  const time = `${milliseconds.toFixed(milliseconds < 10 ? 2 : 0)} ms`;
  console.log(`  ${label.padEnd(7)}${time.padStart(9)}  ${outcome}`);
}

/** Runs `work`, and prints its time and the outcome that it returns. */
export function step(label: string, work: () => string): void {
  const start = performance.now();
  const outcome = work();
  printStep(label, performance.now() - start, outcome);
}
