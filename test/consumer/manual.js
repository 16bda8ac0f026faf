import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { typeScriptBlocks } from "../support/code-blocks.js";
import { filesUnder } from "../support/workspace.js";
import { CLONE, tool } from "./release.js";
import { run } from "./scratch.js";

/** Compiles the examples of the README and the manual in `project`, and runs those that can be run. */
export async function manual(project) {
  const folder = mkdtempSync(join(project, "manual-"));
  const pages = ["README.md", ...filesUnder(join(CLONE, "docs"), ".md").map((file) => `docs/${file}`)];
  const blocks = pages.flatMap((page) =>
    typeScriptBlocks(readFileSync(join(CLONE, page), "utf8")).map((block) => ({
      ...block,
      name: `${page.replace(/\W/g, "-")}-${block.line}`,
    })),
  );
  for (const { name, code } of blocks) writeFileSync(join(folder, `${name}.mts`), code);
  const compilerOptions = { strict: true, target: "es2023", lib: ["es2023"], module: "nodenext", types: ["node"] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  await run(folder, tool("tsc"));
  for (const { name } of blocks.filter(({ tags }) => !tags.includes("no-run"))) {
    await run(mkdtempSync(join(folder, "run-")), process.execPath, join(folder, `${name}.mjs`));
  }
}
