import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/** This process's environment, with no proxy, and no AWS_* variable but those that point at the loopback `endpoint`. */
export function environmentFor(endpoint, { accessKeyId, secretAccessKey }) {
  if (new URL(endpoint).hostname !== "127.0.0.1") throw new Error("Tests talk to loopback only");
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^AWS_|_PROXY$/i.test(name))),
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
  };
}

export const pathOf = (relative, base) => fileURLToPath(new URL(relative, base));

/** Runs Node to its end and returns what it printed. */
export async function runNode(args, env, cwd?) {
  const options = { env, cwd, timeout: 110_000, killSignal: "SIGKILL", maxBuffer: 64 << 20 };
  return (await promisify(execFile)(process.execPath, args, options)).stdout.trim();
}
