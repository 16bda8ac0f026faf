import type { MessagePort } from "node:worker_threads";
import type { Progress } from "./host.js";

/** The slots of the memory that the main thread shares with the command's thread. */
export const enum Slot {
  /** Set by the main thread to ask the command to stop. */
  Stop,
  /** Set by the command while it must not be cut off. */
  Protected,
  /** The number of pieces of output that have been sent and not yet written. */
  Unwritten,
  Count,
}

/** What the command's thread is started with. */
export interface Assignment {
  readonly args: readonly string[];
  readonly shared: Int32Array;
  /** Where the main thread posts the answer to `ask-secret`. */
  readonly answers: MessagePort;
  readonly terminalWidth: number | undefined;
}

/** What the command's thread sends to the main thread. */
export type Message =
  | { readonly kind: "print"; readonly content: string | Uint8Array }
  | { readonly kind: "warn"; readonly text: string }
  | { readonly kind: "ask-secret"; readonly question: string }
  | { readonly kind: "progress"; readonly progress: Progress }
  | { readonly kind: "exit"; readonly code: number };

/** The process's exit codes, apart from those of signals. */
export const enum ExitCode {
  Success = 0,
  Failure = 1,
  Usage = 2,
  Interrupted = 130,
}
