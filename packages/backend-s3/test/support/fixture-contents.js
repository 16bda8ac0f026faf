// What the store in fixtures/ holds. Its writer was not closed, so the last entries are in the journal alone.
export const SETTLED = Array.from({ length: 400 }, (_, n) => [`key ${String(n).padStart(3, "0")}`, `${n};`.repeat(30)]);
export const JOURNALLED = Array.from({ length: 5 }, (_, n) => [`late ${n}`, `entry ${n}`]);
