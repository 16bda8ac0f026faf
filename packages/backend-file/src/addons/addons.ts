// The two prebuilt addons. Each is loaded at its first use, and stays out of the program's bundle.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { requireInstalled } from "./installed.js";

/** The native part of `fs-native-extensions`. Each call throws an error with a `code` unless it succeeds. */
export interface LockAddon {
  tryLock(descriptor: number, offset: number, length: number, exclusive: boolean): void;
  tryUpgradeLock(descriptor: number, offset: number, length: number): void;
  tryDowngradeLock(descriptor: number, offset: number, length: number): void;
  unlock(descriptor: number, offset: number, length: number): void;
}

const MUSL_ARCHITECTURES: Partial<Record<NodeJS.Architecture, string>> = { x64: "x86_64", arm64: "aarch64" };

/** The addon that calls the C library. Throws if it is not installed, or has no build for this system. */
export function loadKoffi(): typeof import("koffi") {
  return load("koffi") as typeof import("koffi");
}

/** Throws where the addon has no build, and where that build would load and then end the process at its first call. */
export function loadLockAddon(): LockAddon {
  const { platform, arch } = process;
  if (process.versions.deno !== undefined) throw new Error("it does not run on Deno");
  if (platform === "linux" && existsSync(/* turbopackIgnore: true */ `/lib/ld-musl-${MUSL_ARCHITECTURES[arch]}.so.1`)) {
    throw new Error("it has no build for musl");
  }
  // The package's own loader takes ten times as long as the addon. The version is pinned, and with it this path.
  return load(`fs-native-extensions/prebuilds/${platform}-${arch}/fs-native-extensions.node`) as LockAddon;
}

function load(name: string): unknown {
  if (typeof __dirname === "string") foldersToDeploy();
  return requireInstalled(name, ownUrl());
}

/**
 * For file tracers, such as that of Next's standalone output, which copy each folder whose path they can work out from
 * the source. This file is as deep in `dist` as the bundle is.
 */
function foldersToDeploy(): string[] {
  return [
    join(__dirname, "../../../../fs-native-extensions/prebuilds"),
    join(__dirname, "../../../../koffi"),
    // koffi's builds lie beside it, or beside the package `keelstore`, or where pnpm gathers indirect dependencies.
    join(__dirname, "../../../../@koromix"),
    join(__dirname, "../../../../../../@koromix"),
    join(__dirname, "../../../../../../node_modules/@koromix"),
  ];
}

/** A bundler that turns this file into CommonJS leaves it no URL, and warns of that outside a `try`. */
function ownUrl(): string | undefined {
  try {
    return import.meta.url;
  } catch {
    return undefined;
  }
}
