import { clearLine, cursorTo } from "node:readline";
import type { WriteStream } from "node:tty";
import type { Progress } from "./host.js";

/** Quick work shows no bar at all. */
const DELAY_MS = 400;
const FRAME_MS = 100;
const MAX_BAR_WIDTH = 40;
const MIN_BAR_WIDTH = 5;
const PULSE_WIDTH = 3;
const MIN_SHARE_TO_ESTIMATE = 0.03;

/** One line of progress, at most `width` columns wide. Work with no known total gets a moving pulse. */
export function progressLine({ label, done = 0, total }: Progress, elapsedMs: number, width: number): string {
  const share = total === undefined ? undefined : total === 0 ? 1 : Math.min(1, done / total);
  let figures = formatDuration(elapsedMs);
  if (share !== undefined) {
    const left =
      share >= MIN_SHARE_TO_ESTIMATE && elapsedMs >= DELAY_MS
        ? `${formatDuration((elapsedMs * (1 - share)) / share)} left`
        : "";
    figures = `${String(Math.floor(share * 100)).padStart(3)}%  ${left}`;
  }
  const barWidth = Math.min(MAX_BAR_WIDTH, width - label.length - "  100%  59:59 left".length);
  if (barWidth < MIN_BAR_WIDTH) return `${label} ${figures}`.slice(0, width);
  const start = share === undefined ? Math.floor(elapsedMs / FRAME_MS) % (barWidth - PULSE_WIDTH + 1) : 0;
  const filled = share === undefined ? PULSE_WIDTH : Math.floor(share * barWidth);
  return `${label} ${("░".repeat(start) + "█".repeat(filled)).padEnd(barWidth, "░")} ${figures}`.slice(0, width);
}

/** Draws progress on a terminal. It changes no terminal mode, so a killed process leaves nothing to restore. */
export class ProgressBar {
  readonly #terminal: WriteStream;
  #current: Progress | undefined;
  #shownFromMs = 0;
  #stepStartMs = 0;
  #timer: NodeJS.Timeout | undefined;
  #isDrawn = false;

  constructor(terminal: WriteStream) {
    this.#terminal = terminal;
  }

  update(progress: Progress): void {
    if (this.#timer === undefined) {
      this.#shownFromMs = performance.now() + DELAY_MS;
      this.#timer = setInterval(() => this.#draw(), FRAME_MS).unref();
    }
    if (progress.label !== this.#current?.label) this.#stepStartMs = performance.now();
    this.#current = progress;
  }

  /** Erases the bar. It stays away until the next update. */
  clear(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    if (!this.#isDrawn) return;
    this.#isDrawn = false;
    cursorTo(this.#terminal, 0);
    clearLine(this.#terminal, 0);
  }

  #draw(): void {
    const nowMs = performance.now();
    if (this.#current === undefined || nowMs < this.#shownFromMs) return;
    this.#isDrawn = true;
    cursorTo(this.#terminal, 0);
    this.#terminal.write(progressLine(this.#current, nowMs - this.#stepStartMs, (this.#terminal.columns || 80) - 1));
    clearLine(this.#terminal, 1);
  }
}

function formatDuration(durationMs: number): string {
  const seconds = Math.round(durationMs / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}
