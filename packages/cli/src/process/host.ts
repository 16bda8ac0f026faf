/** How far a long piece of work has come. Without a total, only time can be shown. */
export interface Progress {
  readonly label: string;
  readonly done?: number;
  readonly total?: number;
}

/** Thrown through a command to make it undo its work and stop. */
export class Stopped extends Error {}

/** A command's whole view of the process that it runs in. Every call is synchronous, as the engine is. */
export interface Host {
  /** The descriptor of standard input. */
  readonly stdin: number;
  /** The width of standard output, if that is a terminal. */
  readonly terminalWidth: number | undefined;
  /** Writes to standard output, and waits while the reader is behind. Throws {@link Stopped} if it has gone. */
  print(content: string | Uint8Array): void;
  /** Writes to standard error. */
  warn(text: string): void;
  /** Puts a question to the user and returns the line that is typed. Absent unless standard input is a terminal. */
  readonly ask?: (question: string) => string;
  /** Like `ask`, but what is typed is not shown, and comes without its line break. */
  readonly askSecret?: (question: string) => string;
  /** Shows progress. Throws {@link Stopped} after Ctrl-C, so long work calls it often. */
  report(progress: Progress): void;
  /** Runs work that changes something. Ctrl-C waits for it to stop and clean up, instead of ending the process. */
  protect<T>(work: () => T): T;
}
