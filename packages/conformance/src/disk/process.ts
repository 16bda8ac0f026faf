/** A program that uses the disk. Its factories and accessors die with it. */
export class Process {
  /** Why it ended, once it has. */
  death: string | undefined;
  /** For each of its open accessors, what closes it. */
  readonly handles = new Set<() => void>();

  /** Only a process from `SimulatedDisk.process` has a `name`. */
  constructor(readonly name?: string) {}

  end(death: string): void {
    this.death ??= death;
    for (const close of this.handles) close();
  }
}
