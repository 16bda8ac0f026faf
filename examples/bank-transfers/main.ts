// Many transfers are open at once, and each awaits between its reads and its writes. No money is made or lost.
import { setImmediate as askFraudService } from "node:timers/promises";
import { open, type StoreView } from "@keelstore/node";

const ACCOUNTS = 20;
const OPENING_BALANCE = 100;
const TELLERS = 8;
const TRANSFERS_PER_TELLER = 50;

const db = open("memory:");
const balancesOf = (view: StoreView) => view.map<number, number>("balances");
const totalOf = (view: StoreView) => [...balancesOf(view).values()].reduce((sum, balance) => sum + balance, 0);
const below = (limit: number) => Math.floor(Math.random() * limit);
const tally = { attempts: 0, made: 0, refused: 0 };

/** If another transfer commits to either account during the await, `retry` runs this again on the new balances. */
function transfer(from: number, to: number, amount: number): Promise<boolean> {
  return db.retry(async (tx) => {
    tally.attempts++;
    const balances = balancesOf(tx);
    const available = balances.get(from) ?? 0;
    const held = balances.get(to) ?? 0;
    await askFraudService();
    if (available < amount) return false;
    balances.put(from, available - amount);
    balances.put(to, held + amount);
    return true;
  });
}

async function teller(): Promise<void> {
  for (let done = 0; done < TRANSFERS_PER_TELLER; done++) {
    const from = below(ACCOUNTS);
    const to = (from + 1 + below(ACCOUNTS - 1)) % ACCOUNTS;
    if (await transfer(from, to, 1 + below(60))) tally.made++;
    else tally.refused++;
  }
}

db.transaction(() => {
  for (let account = 0; account < ACCOUNTS; account++) balancesOf(db).put(account, OPENING_BALANCE);
});
console.log(`Total before: ${totalOf(db)}`);

await Promise.all(Array.from({ length: TELLERS }, teller));

const { attempts, made, refused } = tally;
console.log(
  `${made} transfers made, ${refused} refused for lack of funds, ${attempts - made - refused} conflicts retried`,
);
console.log(`Total after: ${totalOf(db)}`);
console.log(`Lowest balance: ${Math.min(...balancesOf(db).values())}`);
db.close();
