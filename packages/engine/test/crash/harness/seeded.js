// The harness is plain JavaScript, so that the tests run it on the sources and the soak on the built packages.
import { deriveSeed, Random } from "../../../../conformance/dist/random.js";

export { deriveSeed, Random };

const TEXT = Buffer.from(new Random(0).bytes(3 << 18)).toString("base64");

/** Up to 512 KiB of ASCII that is unlike any other seeded choice. */
export function someText(random, length) {
  const start = random.below(TEXT.length - length);
  return TEXT.slice(start, start + length);
}

/** Runs `action` with seeded store ids and salts, so that a failure repeats byte for byte, and names the seed in it. */
export function withSeed(seed, action) {
  const entropy = new Random(seed);
  const outer = Object.getOwnPropertyDescriptor(crypto, "getRandomValues");
  crypto.getRandomValues = (bytes) => {
    bytes.set(entropy.bytes(bytes.length));
    return bytes;
  };
  try {
    return during(`seed ${seed}`, action);
  } finally {
    if (outer) Object.defineProperty(crypto, "getRandomValues", outer);
    else delete crypto.getRandomValues;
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
