// A structure of your own, on areas alone: a job queue that outlives its process, with no tree and no database.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileBackend } from "@keelstore/backend-file";
import { JournalledFileStore, LoggingBufferManager } from "@keelstore/engine";
import { PersistentQueue } from "./persistent-queue.js";

const directory = mkdtempSync(join(tmpdir(), "keelstore-queue-"));

function session(work: (queue: PersistentQueue, commit: () => void) => void): void {
  const buffers = new LoggingBufferManager({ backend: fileBackend(directory) });
  buffers.start();
  try {
    const areas = new JournalledFileStore("jobs", buffers);
    areas.open();
    const queue = new PersistentQueue(areas);
    work(queue, () => buffers.setCheckPoint());
    console.log(`Closing with ${queue.length} jobs in ${areas.getAllAreas().length} areas`);
    areas.close();
  } finally {
    buffers.stop();
  }
}

try {
  session((queue, commit) => {
    for (const job of ["resize photo", "send invoice", "rebuild index"]) {
      queue.push(new TextEncoder().encode(job));
      commit();
    }
  });
  session((queue, commit) => {
    for (let job = queue.shift(); job !== undefined; job = queue.shift()) {
      console.log(`Running: ${new TextDecoder().decode(job)}`);
      // After the work, so that a crash repeats a job rather than losing it.
      commit();
    }
  });
} finally {
  rmSync(directory, { recursive: true, force: true });
}
