import { memoryBackend, open } from "keelstore";
import { roundTrips } from "./round-trips.cjs";

console.log(roundTrips({ open, memoryBackend }).join("\n"));
