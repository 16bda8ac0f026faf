import { open } from "@keelstore/engine";
import { Random, someText } from "./seeded.js";

/**
 * Overwrites and deletes random entries and data files, one commit a round. Returns the largest size that the data and
 * the journal reached in each tenth of the rounds.
 */
export function churn(backend, { seed, rounds, keys, editsPerRound }) {
  const random = new Random(seed);
  const db = open(backend, { durability: "relaxed", cacheSize: keys * 2048 });
  const map = db.map("churn", { values: "utf8" });
  const peaks = Array.from({ length: 10 }, () => ({ dataBytes: 0, journalBytes: 0 }));
  const edit = () => {
    const key = random.below(keys);
    const text = someText(random, random.below(random.pick([40, 400, 6000])));
    if (key % 16 !== 0) return random.oneIn(3) ? map.delete(key) : map.put(key, text);
    const file = db.getDataFile(key, "w");
    file.delete();
    return random.oneIn(3) || file.put(Buffer.from(text));
  };
  try {
    for (let round = 0; round < rounds; round++) {
      db.transaction(() => {
        for (let done = 0; done < editsPerRound; done++) edit();
      });
      const { sizeBytes, journalBytes } = db.stats();
      const peak = peaks[Math.floor((10 * round) / rounds)];
      peak.dataBytes = Math.max(peak.dataBytes, sizeBytes);
      peak.journalBytes = Math.max(peak.journalBytes, journalBytes);
    }
    const { problems } = db.check();
    if (problems.length > 0) throw new Error(problems.join("; "));
  } finally {
    db.close();
  }
  return peaks;
}

/** Throws if the second half of the rounds needed more room than the first, by over the share `slack`. */
export function assertLevelsOff(peaks, slack = 0.1) {
  for (const size of ["dataBytes", "journalBytes"]) {
    const [early, late] = [peaks.slice(0, 5), peaks.slice(5)].map((half) =>
      Math.max(...half.map((peak) => peak[size])),
    );
    if (late > early * (1 + slack))
      throw new Error(`${size} keeps growing: ${peaks.map((peak) => peak[size]).join(", ")}`);
  }
}
