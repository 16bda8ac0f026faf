// The process of one member. It takes calls until its parent disconnects; any error ends it.
import { on } from "node:events";
import { SHARED_ENGINES } from "./engines.js";
import { Member } from "./member.js";
import type { Call } from "./member-process.js";

const [engineName, directory, entries] = process.argv.slice(2);
const calls: AsyncIterable<unknown[]> = on(process, "message", { close: ["disconnect"] });
const [engine] = SHARED_ENGINES.filter(({ name }) => name === engineName);
const store = await engine.open(directory);
const member = new Member(store, Number(entries));

for await (const [message] of calls) {
  const { id, method, args } = message as Call;
  // Not awaited, since `stopWriting` comes while `write` is running.
  Promise.resolve(Reflect.apply(member[method], member, args)).then((result) => process.send?.({ id, result }));
}
member.stopWriting();
await store.close();
