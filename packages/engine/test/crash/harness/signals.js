import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { open } from "@keelstore/engine";
import { assertSound } from "./lineage.js";
import { LOCAL_BACKENDS } from "./local-store.js";
import { ENCRYPTION } from "./secrecy.js";
import { Random } from "./seeded.js";
import { auditBooks } from "./transfers.js";

const MEMBER = fileURLToPath(new URL("./member-process.js", import.meta.url));

/** Three writers share a new store, and `count` times one is killed or stopped. Returns the commits acknowledged. */
export async function signalMembers(place, seed, count) {
  const random = new Random(seed);
  const acknowledged = new Set();
  let [newest, failure] = [0, undefined];
  const start = () => {
    const options = JSON.stringify({ ...place, cacheSize: random.pick([24, 64, 1000]) * 4096 });
    const child = spawn(process.execPath, [MEMBER, options], { stdio: ["ignore", "pipe", "pipe"] });
    const member = { child, commits: 0, complaint: "", closed: once(child, "close") };
    createInterface(child.stdout).on("line", (line) => {
      if (acknowledged.has(Number(line))) failure ??= new Error(`two members both made commit ${line}`);
      acknowledged.add(Number(line));
      newest = Math.max(newest, Number(line));
      member.commits++;
    });
    child.stderr.on("data", (text) => {
      member.complaint += text;
    });
    member.closed.then(([, signal]) => {
      if (signal !== "SIGKILL") failure ??= new Error(`a member ended by itself: ${member.complaint}`);
    });
    return member;
  };
  const audit = (db) => {
    if (failure) throw failure;
    const required = newest;
    if (auditBooks(db) < required) throw new Error(`a read missed commit ${required}, which had been acknowledged`);
  };

  const backend = () => LOCAL_BACKENDS[place.backend](place.directory);
  const encryption = place.encrypted ? ENCRYPTION : undefined;
  const reader = open(backend(), { encryption, shared: { timeoutMs: 60_000 }, cacheSize: 32 * 4096 });
  const members = [start(), start(), start()];
  try {
    for (let done = 0; done < count; done++) {
      const index = random.below(members.length);
      const member = members[index];
      // Some are struck while they join.
      const wanted = random.oneIn(6) ? 0 : member.commits + random.between(1, 10);
      while (member.commits < wanted && !failure) await pause(2);
      await pause(random.below(8));
      const signal = random.pick(["SIGKILL", "SIGSTOP", "SIGSTOP"]);
      member.child.kill(signal);
      audit(reader);
      if (signal === "SIGSTOP") {
        await pause(random.below(40));
        audit(reader);
        member.child.kill("SIGCONT");
      } else {
        await member.closed;
        members[index] = start();
      }
    }
  } finally {
    for (const { child } of members) child.kill("SIGKILL");
    await Promise.all(members.map(({ closed }) => closed));
    reader.close();
  }
  const db = open(backend(), { encryption });
  audit(db);
  assertSound(db);
  db.close();
  return acknowledged.size;
}
