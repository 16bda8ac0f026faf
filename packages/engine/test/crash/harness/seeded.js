// The harness is plain JavaScript, so that the tests run it on the sources and the soak on the built packages.
import { deriveSeed, Random } from "../../../../conformance/dist/random.js";

export { deriveSeed, Random };

const TEXT = Buffer.from(new Random(0).bytes(3 << 18)).toString("base64");

/** Up to 512 KiB of ASCII that is unlike any other seeded choice. */
export function someText(random, length) {
  const start = random.below(TEXT.length - length);
  return TEXT.slice(start, start + length);
}

/** Gives `object` another `method`, until the returned function is called. */
function replace(object, method, replacement) {
  const own = Object.getOwnPropertyDescriptor(object, method);
  object[method] = replacement;
  return () => (own ? Object.defineProperty(object, method, own) : delete object[method]);
}

function seedEntropy(seed) {
  const entropy = new Random(seed);
  return replace(crypto, "getRandomValues", (bytes) => {
    bytes.set(entropy.bytes(bytes.length));
    return bytes;
  });
}

/** Runs `action` with seeded store ids and salts, so that a failure repeats byte for byte, and names the seed in it. */
export function withSeed(seed, action) {
  const restore = seedEntropy(seed);
  try {
    return during(`seed ${seed}`, action);
  } finally {
    restore();
  }
}

/** The same, on a clock that moves two milliseconds each time that it is read. */
export function withSeedAndClock(seed, action) {
  let time = performance.now();
  const restore = replace(performance, "now", () => (time += 2));
  try {
    return withSeed(seed, action);
  } finally {
    restore();
  }
}

/** The same for an action that awaits. The clock moves half a millisecond each time that it is read. */
export async function withSeedAsync(seed, action) {
  let time = performance.now();
  const restores = [seedEntropy(seed), replace(performance, "now", () => (time += 0.5))];
  try {
    return await action();
  } catch (error) {
    throw new Error(`seed ${seed}: ${error.message}`, { cause: error });
  } finally {
    for (const restore of restores) restore();
  }
}

/** Puts `context` before the message of whatever `action` throws. */
export function during(context, action) {
  try {
    return action();
  } catch (error) {
    throw new Error(`${context}: ${error.message}`, { cause: error });
  }
}
