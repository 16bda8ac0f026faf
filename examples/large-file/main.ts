// Inserts into the middle of a large data file and cuts from it. Neither edit rewrites what follows.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { open } from "@keelstore/node";

const MEBIBYTES = 32;

const directory = mkdtempSync(join(tmpdir(), "keelstore-large-file-"));
const db = open(directory);
const file = db.getDataFile(["recordings", 1], "w");
const middle = (MEBIBYTES / 2) * 2 ** 20;
const marker = new TextEncoder().encode("[INSERTED]");

function commit(title: string, edit: () => void): void {
  const start = performance.now();
  db.transaction(edit);
  const milliseconds = (performance.now() - start).toFixed(1);
  file.position = middle - 8;
  const text = new TextDecoder().decode(file.get(26));
  console.log(`${title} in ${milliseconds} ms: ${file.size} bytes, and the middle reads ${text}`);
}

try {
  commit(`Wrote ${MEBIBYTES} MiB`, () => {
    const mebibyte = Buffer.alloc(2 ** 20, "0123456789abcdef");
    for (let written = 0; written < MEBIBYTES; written++) file.put(mebibyte);
  });
  commit("Inserted 10 bytes", () => {
    file.position = middle;
    file.shift(marker.length);
    file.put(marker);
  });
  commit("Removed them", () => {
    file.position = middle + marker.length;
    file.shift(-marker.length);
  });
} finally {
  db.close();
  rmSync(directory, { recursive: true, force: true });
}
