import { closeSync, fdatasyncSync, fsyncSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { Stopwatch } from "../harness/measure.js";
import type { Contender } from "../harness/suite.js";

const FILE_BYTES = 4 << 20;
const PAGE_BYTES = 4096;
/** About one entry. */
const RECORD_BYTES = 128;

/** The least that a durable commit can cost: `commits(entries)` overwrites in a round, each with its `fdatasync`. */
export function bareDisk(commits: (entries: number) => number): Contender {
  return {
    name: "bare",
    role: "baseline",
    settings: `No engine: a ${RECORD_BYTES}-byte overwrite of a file that is already on disk, then \`fdatasync\``,
    start(directory, entries) {
      const file = openSync(join(directory, "bare"), "w+");
      // Page by page, since the kernel may cache one large write in larger units that are slower to sync.
      const zeros = new Uint8Array(PAGE_BYTES);
      for (let at = 0; at < FILE_BYTES; at += PAGE_BYTES) writeSync(file, zeros);
      fsyncSync(file);
      const record = new Uint8Array(RECORD_BYTES).fill(1);
      let position = 0;
      return {
        run() {
          const count = commits(entries);
          const watch = new Stopwatch();
          for (let done = 0; done < count; done++) {
            writeSync(file, record, 0, RECORD_BYTES, position);
            fdatasyncSync(file);
            position = (position + RECORD_BYTES) % FILE_BYTES;
          }
          return { value: watch.nanosecondsPer(count) };
        },
        close: () => closeSync(file),
      };
    },
  };
}
