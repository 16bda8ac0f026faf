// Runs abstract-level's own suite, which is written for tape. Each database is at the given prefix plus a number.
import suite from "abstract-level/test/index.js";
import test from "tape";
import { KeelstoreLevel } from "../dist/index.js";

/** A small cache makes a thousand openings quick. It is set here because the suite checks the constructor's options. */
class SmallCacheLevel extends KeelstoreLevel {
  _open(options) {
    return super._open({ ...options, cacheSize: 1 << 18 });
  }
}

const prefix = process.argv[2];
let count = 0;
suite({ test, factory: (options) => new SmallCacheLevel(`${prefix}${count++}`, options) });
