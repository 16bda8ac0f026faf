// Keeps the journal on another backend than the data, as you would to put it on a faster disk.
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createContainer, fileBackend, mappedBackend, open, Tokens } from "@keelstore/node";

const directory = mkdtempSync(join(tmpdir(), "keelstore-journal-"));
const largeDisk = join(directory, "large-disk");
const fastDisk = join(directory, "fast-disk");

const container = createContainer();
container.register(Tokens.JournalBackend, { useValue: fileBackend(fastDisk) });

try {
  const db = open(mappedBackend(largeDisk), { container });
  db.map<string, number>("stock").put("bolts", 250);
  db.close();
  console.log(`On the large disk: ${readdirSync(largeDisk).join(", ")}`);
  console.log(`On the fast disk: ${readdirSync(fastDisk).join(", ")}`);

  // After a crash the newest commits are in the journal alone, so every opening should name it.
  const reopened = open(mappedBackend(largeDisk), { container });
  console.log(`Reopened: ${reopened.map<string, number>("stock").get("bolts")} bolts`);
  reopened.close();
} finally {
  rmSync(directory, { recursive: true, force: true });
}
