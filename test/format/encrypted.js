// What the encrypted fixtures hold, and their secrets. Never change it, as a fixture is never written again.
// `node test/format/encrypted.js DIRECTORY` wrote them.
import { fileURLToPath } from "node:url";
import { open } from "@keelstore/node";

export const SECRETS = {
  key: { key: Uint8Array.from({ length: 32 }, (_, at) => at) },
  passphrase: { passphrase: "correct horse battery st\u00e4ple" },
};
export const SETTLED = [
  [1, "one"],
  [2, "a value of several pages ".repeat(500)],
];
export const JOURNALLED = [
  [3, "only in the journal"],
  [4, "in a record that is bound to the one before"],
];

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [name, encryption] of Object.entries(SECRETS)) {
    const location = `${process.argv[2]}/${name}`;
    const first = open(location, { encryption, errorIfExists: true });
    for (const entry of SETTLED) first.map("entries").put(...entry);
    first.close();
    // The process ends without closing.
    const second = open(location, { encryption });
    for (const entry of JOURNALLED) second.map("entries").put(...entry);
  }
}
