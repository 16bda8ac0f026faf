import { open } from "keelstore";
import { KeelstoreLevel } from "keelstore/level";
import exercise from "./exercise.cjs";

console.log(JSON.stringify(await exercise({ open, KeelstoreLevel }, "./stores")));
