import fs from "node:fs";
import { dirname } from "node:path";
import { systemCode } from "./system-error.js";

/** The `f_type` of Linux's statfs(2) for file systems whose caches and locks need not agree between their clients. */
const NETWORK_TYPES = new Set([
  0x6969, // NFS
  0x517b, // SMB
  0xfe534d42, // SMB2
  0xff534d42, // CIFS
  0x00c36400, // Ceph
  0x5346414f, // AFS
  0x6b414653, // kAFS
  0x73757245, // Coda
  0x564c, // NCP
  0x0bd00bd0, // Lustre
]);

/** Whether `path`, or the directory in which it would be made, is known to be on a network. Only Linux tells. */
export function isOnNetwork(path: string): boolean {
  if (process.platform !== "linux") return false;
  try {
    // The type is signed on 32-bit systems.
    return NETWORK_TYPES.has(Number(BigInt.asUintN(32, fs.statfsSync(path, { bigint: true }).type)));
  } catch (error) {
    return systemCode(error) === "ENOENT" && dirname(path) !== path && isOnNetwork(dirname(path));
  }
}
