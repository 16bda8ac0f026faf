/** What commit number `n` stores. Some values fit in the manifest, and some need objects of their own. */
export const entryOf = (n) => `entry ${n};`.repeat(n % 7 === 0 ? 6000 : 10);
