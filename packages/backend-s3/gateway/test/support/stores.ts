import { setTimeout as sleep } from "node:timers/promises";
import { s3Backend } from "@keelstore/backend-s3";
import { open } from "@keelstore/node";
import { S3Client } from "../../../src/http/s3-client.js";
import { resolveSettings } from "../../../src/options.js";
import { gateway } from "../../environment.js";

export const settingsFor = (prefix) => resolveSettings({ ...gateway, prefix }, {});
export const clientFor = (prefix) => new S3Client(settingsFor(prefix));
export const urlOf = (prefix) => `s3://${gateway.bucket}/${prefix}?endpoint=${gateway.endpoint}`;
export const openStore = (prefix, options?) => open(s3Backend({ ...gateway, prefix }), options);

/** The names of a store's layers and index nodes. */
export async function objectsUnder(prefix) {
  const names = [];
  for await (const page of clientFor(prefix).list("keelstore.objects/")) names.push(...page);
  return names;
}

/** Opens a store as soon as its last writer's lease has run out. */
export async function takeOver(prefix) {
  for (let tries = 1; ; tries++) {
    try {
      return openStore(prefix);
    } catch (error) {
      if (error.code !== "STORE_LOCKED" || tries === 300) throw error;
      await sleep(100);
    }
  }
}
