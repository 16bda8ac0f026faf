import { describe, expect, it } from "vitest";
import { seeds } from "../support/random.js";
import { ordeal } from "./harness/ordeal.js";
import { changesStore } from "./harness/power-cuts.js";
import { encryptedSetup } from "./harness/secrecy.js";
import { stepsOf, TOUR } from "./harness/workload.js";
import { trial } from "./trial.js";

const isSync = ({ kind }) => kind === "sync";

describe.each(seeds(1))("with seed %i", (seed) => {
  // The next seed has the other pairings.
  const views = seed % 2 === 0;

  it.each([
    [`a fully durable database (views: ${views})`, { durability: "full", views }],
    [`a relaxed database (views: ${!views})`, { durability: "relaxed", views: !views }],
    ["a buffer manager's resources, with the journal on another backend", { areas: true, journalApart: true, views }],
  ])("a power cut at every backend call loses no promised commit of %s", (_, setup) => {
    trial(seed, setup, (run, cuts) => {
      const seen = new Set();
      const note = ({ kind, path }) => seen.add(`${kind} ${path.replace("log/", "")}`);
      // The flush takes the deletion to the files before the last step can make the resource anew.
      const steps = stepsOf(setup.areas ? TOUR.toSpliced(-1, 0, "flush") : TOUR, seed);
      cuts.throughout(run, () => run.complete(steps), note);

      expect(cuts.count).toBeGreaterThan(200);
      const data = setup.areas ? "c" : "data";
      const reached = ["sync creating", "write scratch", "setSize journal", `setSize ${data}`, `write ${data}`];
      expect([...seen]).toEqual(expect.arrayContaining([...reached, "delete scratch"]));
      if (setup.areas) expect(seen.has("delete b") || seen.has("delete files")).toBe(true);
    });
  });

  it.each([
    ["a relaxed database", { durability: "relaxed" }],
    ["an encrypted database", { durability: "relaxed", ...encryptedSetup() }],
    ["a buffer manager, read through views", { areas: true, views: true }],
  ])("%s keeps its promises whichever unsynced writes a cut spares", (_, setup) => {
    trial(seed, setup, (run, cuts) => {
      const steps = stepsOf(["small", "bulk", "small", "flush", "shrink"], seed);
      run.observe(
        (call) => isSync(call) && cuts.cutEachWay(run),
        () => run.complete(steps),
      );
      expect(cuts.count).toBeGreaterThan(80);
    });
  });

  it("a commit that spans several records is whole or absent", () => {
    trial(seed, { durability: "full", views: true }, (run, cuts) => {
      const [huge] = stepsOf(["huge"], seed);
      run.open();
      cuts.throughout(run, () => run.perform(huge), changesStore);
      expect(run.ledger.state.get("b/1")).toHaveLength(300_000);
    });
  });

  it("recovery survives a power cut at each of its own calls", () => {
    trial(seed, { durability: "full" }, (run, cuts) => {
      const crashes = [];
      run.open();
      for (const step of stepsOf(["small", "bulk", "files"], seed)) run.perform(step);
      run.observe(
        (call) => isSync(call) && crashes.push(run.cut("random")),
        () => run.close(),
      );
      for (const crashed of crashes.slice(0, 3)) cuts.throughoutRecovery(crashed);
      expect(cuts.count).toBeGreaterThan(100);
    });
  });

  it("what a killed process left unsynced is safe once the next has opened the store", () => {
    trial(seed, { durability: "relaxed" }, (run, cuts) => {
      const kills = [];
      run.observe(
        (call) => isSync(call) && kills.push(run.killed()),
        () => run.complete(stepsOf(["small", "small"], seed)),
      );
      for (const killed of kills) {
        // The first changes are those that could build on the unsynced bytes.
        let syncsLeft = 4;
        killed.observe(
          (call) => isSync(call) && syncsLeft-- > 0 && cuts.cutEachWay(killed, ["none", "last", "garbage"]),
          () => killed.open(),
        );
        cuts.cut(killed, "none");
      }
      expect(kills.length).toBeGreaterThan(15);
    });
  });
});

it.each(seeds(3))("a store outlives random kills, cuts, failures and a full disk (seed %i)", (seed) => {
  expect(ordeal(seed, 12)).toBeGreaterThan(20);
});
