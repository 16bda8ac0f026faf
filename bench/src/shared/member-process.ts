import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import type { Member } from "./member.js";

/** A call of one of a {@link Member}'s methods. */
export interface Call {
  readonly id: number;
  readonly method: keyof Member;
  readonly args: readonly unknown[];
}

/** The parent's end of a {@link Member} in a process of its own. */
export class MemberProcess {
  private readonly child: ChildProcess;
  /** Rejects unless the process ends well. It has then printed its own error. */
  private readonly ended: Promise<void>;
  private readonly waiting = new Map<number, (result: unknown) => void>();
  private calls = 0;

  constructor(engine: string, directory: string, entries: number) {
    this.child = fork(new URL("member-main.js", import.meta.url), [engine, directory, String(entries)]);
    this.ended = once(this.child, "exit").then(([code, signal]) => {
      if (code !== 0) throw new Error(`a process of ${engine} ended with ${signal ?? `status ${code}`}`);
    });
    this.child.on("message", ({ id, result }: { id: number; result: unknown }) => {
      this.waiting.get(id)?.(result);
      this.waiting.delete(id);
    });
  }

  call<M extends keyof Member>(method: M, ...args: Parameters<Member[M]>): Promise<Awaited<ReturnType<Member[M]>>> {
    const id = this.calls++;
    return new Promise((resolve, reject) => {
      this.waiting.set(id, (result) => resolve(result as Awaited<ReturnType<Member[M]>>));
      this.ended.then(() => reject(new Error(`a process ended during ${method}`)), reject);
      // A failed send means that the process has gone, which the line above reports.
      this.child.send({ id, method, args } satisfies Call, () => {});
    });
  }

  /** Lets the member close its store. */
  stop(): Promise<void> {
    if (this.child.connected) this.child.disconnect();
    return this.ended;
  }
}
