// Runs abstract-level's own suite, which is written for tape. Each database is at PREFIX plus a number.
import suite from "abstract-level/test/index.js";
import test from "tape";
import { KeelstoreLevel } from "../dist/index.js";

const prefix = process.argv[2];
let count = 0;
suite({ test, factory: (options) => new KeelstoreLevel(`${prefix}${count++}`, options) });
