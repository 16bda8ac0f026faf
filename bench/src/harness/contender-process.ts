import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import type { Contender, Sample } from "./suite.js";

/** One round for the worker to run. */
export interface Request {
  readonly workload: string;
  readonly round: number;
  /** Starts profiling before this round. */
  readonly startProfile: boolean;
  /** Where to write the profile after it. */
  readonly profilePath: string | undefined;
}

/** The parent's end of a worker. The worker inherits Node's flags, such as `--trace-deopt`. */
export class ContenderProcess {
  private readonly child: ChildProcess;
  private readonly ended: Promise<string | undefined>;

  constructor(
    readonly contender: Contender,
    suite: string,
    entries: number,
    directory: string,
  ) {
    this.child = fork(new URL("worker.js", import.meta.url), [suite, contender.name, String(entries), directory], {
      execArgv: [...process.execArgv, "--expose-gc"],
    });
    this.ended = once(this.child, "exit").then(
      ([code, signal]) => (code === 0 ? undefined : `ended with ${signal ?? `status ${code}`}`),
      String,
    );
  }

  /** Rejects if the worker ends first. It has then printed its own error. */
  run(request: Request): Promise<Sample> {
    return new Promise((resolve, reject) => {
      this.child.once("message", (sample: Sample) => resolve(sample));
      this.ended.then((how) => reject(new Error(`${this.contender.name} ${how ?? "ended early"}`)));
      // A failed send means that the worker has gone, which the line above reports.
      this.child.send(request, () => {});
    });
  }

  /** Lets the worker close its store. Resolves to what went wrong, if anything did. */
  stop(): Promise<string | undefined> {
    if (this.child.connected) this.child.disconnect();
    return this.ended;
  }

  /** Ends the worker at once. */
  kill(): void {
    this.child.kill("SIGKILL");
  }
}
