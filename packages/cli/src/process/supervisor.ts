import { fstatSync } from "node:fs";
import { MessageChannel, Worker } from "node:worker_threads";
import { visible } from "../values/visible-text.js";
import { type Assignment, ExitCode, type Message, Slot } from "./channel.js";
import { askHiddenLine } from "./hidden-line.js";
import { ProgressBar } from "./progress-bar.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** How long a command with nothing to undo gets to close its store, in case it is blocked or in one long call. */
const GRACE_MS = 300;
/** npm and shells pass a terminal's Ctrl-C on, so one key press can arrive twice. */
const REPEAT_MS = 1000;

/**
 * Runs a command on a thread of its own. The engine is synchronous, so only another thread can notice Ctrl-C, keep
 * the progress bar moving and feed a slow pipe while it works.
 */
export class Supervisor {
  readonly #shared = new Int32Array(new SharedArrayBuffer(Slot.Count * Int32Array.BYTES_PER_ELEMENT));
  readonly #answers = new MessageChannel();
  #bar = process.stderr.isTTY && process.env.TERM !== "dumb" ? new ProgressBar(process.stderr) : undefined;
  #signal: { readonly name: NodeJS.Signals; readonly timeMs: number } | undefined;
  #output: "open" | "closed" | "failed" = "open";
  #hasAskedSecret = false;
  #isFinished = false;

  start(args: readonly string[]): void {
    const terminalWidth = process.stdout.isTTY ? process.stdout.columns || 80 : undefined;
    const answers = this.#answers.port2;
    const workerData: Assignment = { args, shared: this.#shared, answers, terminalWidth };
    process.stdout.on("error", (error) => this.#onOutputError(error));
    // With standard error gone there is nobody left to tell.
    process.stderr.on("error", () => {});
    for (const name of SIGNALS) process.on(name, () => this.#onSignal(name));
    new Worker(new URL("./worker.js", import.meta.url), { workerData, transferList: [answers] })
      .on("message", (message: Message) => this.#onMessage(message))
      .on("error", (error) => this.#fail(String(error?.message ?? error)))
      .on("exit", () => this.#fail("the command ended without a result"));
  }

  #onMessage(message: Message): void {
    if (message.kind === "exit") {
      this.#finish(message.code);
    } else if (message.kind === "progress") {
      this.#bar?.update(message.progress);
    } else if (message.kind === "ask-secret") {
      this.#bar?.clear();
      this.#hasAskedSecret = true;
      const answer = askHiddenLine(message.question, () => this.#onSignal("SIGINT"));
      answer.then((line) => this.#answers.port1.postMessage(line));
    } else if (message.kind === "warn") {
      this.#warn(message.text);
    } else {
      // Output that is not going to a file may reach the same terminal, through a pager for one.
      if (this.#bar !== undefined && !fstatSync(process.stdout.fd).isFile()) this.#removeBar();
      process.stdout.write(message.content, () => {
        Atomics.sub(this.#shared, Slot.Unwritten, 1);
        Atomics.notify(this.#shared, Slot.Unwritten);
      });
    }
  }

  #onOutputError(error: NodeJS.ErrnoException): void {
    if (this.#output !== "open") return;
    this.#output = error.code === "EPIPE" || error.code === "ECONNRESET" ? "closed" : "failed";
    if (this.#output === "failed") this.#warn(`keelstore: cannot write the output: ${error.message}\n`);
    Atomics.store(this.#shared, Slot.Stop, 1);
  }

  #onSignal(name: NodeJS.Signals): void {
    if (this.#signal !== undefined) {
      if (performance.now() - this.#signal.timeMs > REPEAT_MS) this.#dieBy(name);
      return;
    }
    this.#signal = { name, timeMs: performance.now() };
    Atomics.store(this.#shared, Slot.Stop, 1);
    this.#removeBar();
    const wasProtected = Atomics.load(this.#shared, Slot.Protected) > 0;
    setTimeout(() => {
      if (!wasProtected || this.#isFinished) this.#dieBy(name);
      else this.#warn("keelstore: stopping and cleaning up; press Ctrl-C again to leave at once\n");
    }, GRACE_MS);
  }

  #fail(message: string): void {
    if (this.#isFinished) return;
    this.#warn(`keelstore: ${visible(message)}\n`);
    this.#finish(ExitCode.Failure);
  }

  #finish(code: number): void {
    this.#isFinished = true;
    this.#removeBar();
    if (this.#signal !== undefined && code === ExitCode.Interrupted) this.#dieBy(this.#signal.name);
    // Leaving outright, once the output is written, does not wait for whatever a plugin left running.
    process.stdout.write("", () =>
      process.stderr.write("", () =>
        setImmediate(() => {
          if (this.#output === "failed") process.exit(ExitCode.Failure);
          process.exit(this.#output === "closed" && code === ExitCode.Interrupted ? ExitCode.Success : code);
        }),
      ),
    );
  }

  /** Ending by the signal itself tells a shell to stop the loop or script that it is running. */
  #dieBy(name: NodeJS.Signals): void {
    process.removeAllListeners(name);
    // A prompt for a secret may have turned the terminal's echo off.
    if (this.#hasAskedSecret) process.stdin.setRawMode(false);
    process.kill(process.pid, name);
  }

  #removeBar(): void {
    this.#bar?.clear();
    this.#bar = undefined;
  }

  #warn(text: string): void {
    this.#bar?.clear();
    process.stderr.write(text);
  }
}
