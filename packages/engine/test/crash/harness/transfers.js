// Work for real processes, which cannot share a model: the number of commits so far decides all that the store holds.
const ACCOUNTS = 200;
const memoOf = (number) => String(number).padEnd(100 + ((number * 37) % 1500), "-");

/** Makes the next numbered commit's writes, and returns its number. */
export function transfer(view) {
  const number = (view.map("count").get(0) ?? 0) + 1;
  view.map("count").put(0, number);
  view.map("memos").put((number * 7) % ACCOUNTS, memoOf(number));
  return number;
}

/** Throws unless the store is as its last commit left it. Returns that commit's number. */
export function auditBooks(db) {
  const snapshot = db.snapshot();
  try {
    const count = snapshot.map("count").get(0) ?? 0;
    const memos = new Map(snapshot.map("memos").entries());
    for (let number = Math.max(1, count - ACCOUNTS + 1); number <= count; number++) {
      if (memos.get((number * 7) % ACCOUNTS) !== memoOf(number))
        throw new Error(`commit ${number} of ${count} is lost`);
    }
    return count;
  } finally {
    snapshot.close();
  }
}
