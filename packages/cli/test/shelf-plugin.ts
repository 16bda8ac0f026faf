import { memoryBackend } from "@keelstore/node";

/** The stores of `shelfPlugin`, by name. */
export const shelf = new Map();

/** Serves `shelf:name`: a memory store that outlasts the command, which spares most tests the disk's syncs. */
export const shelfPlugin = {
  scheme: "shelf",
  create(name) {
    if (!shelf.has(name)) shelf.set(name, memoryBackend());
    return shelf.get(name);
  },
};
