import { join } from "node:path";
import { manifestOf, packagesOf, ROOT } from "../support/workspace.js";
import { run, SCRATCH, scratchFolder } from "./scratch.js";

/** A clone of the last commit, so that nothing uncommitted or left over from a build can make a test pass. */
export const CLONE = join(SCRATCH, "clone");
await run(SCRATCH, "git", "clone", "--quiet", ROOT, CLONE);

/** The path of one of the clone's development tools. */
export const tool = (name) => join(CLONE, "node_modules", ".bin", name);

/** Installs, builds and packs the clone. Gives the tarball of each package by its name, the root's included. */
export async function packRelease() {
  const target = scratchFolder("tarballs");
  await run(CLONE, "npm", "ci", "--ignore-scripts", "--include=dev");
  await run(CLONE, "npm", "run", "build");
  const pack = (...args) => run(CLONE, "npm", "pack", "--ignore-scripts", "--pack-destination", target, ...args);
  await Promise.all([pack(), pack("--workspace", "packages")]);
  const manifests = [manifestOf(CLONE), ...packagesOf(CLONE).map(({ manifest }) => manifest)];
  const fileOf = ({ name, version }) => `${name.replace("@", "").replace("/", "-")}-${version}.tgz`;
  return Object.fromEntries(manifests.map((manifest) => [manifest.name, join(target, fileOf(manifest))]));
}
