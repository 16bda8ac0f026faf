// Rewrites the listings in test/api from the built declarations. Their diff is the change to the public API.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listApi } from "../test/support/api-listing.js";
import { packagesOf, ROOT } from "../test/support/workspace.js";

const listings = packagesOf().map(({ id, folder }) => [id, listApi(join(folder, "dist", "index.d.ts"))]);
const target = join(ROOT, "test", "api");
rmSync(target, { recursive: true, force: true });
mkdirSync(target);
for (const [id, listing] of listings) writeFileSync(join(target, `${id}.txt`), listing);
