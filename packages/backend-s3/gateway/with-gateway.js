// Starts a Ceph gateway on loopback, runs a command with the AWS_* variables pointing at it, and stops it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { CephGateway } from "./ceph.js";

/** Another process can take a port between our choosing it and a daemon's binding it. */
const STARTS = 2;

const [program, ...args] = process.argv.slice(2);
if (program === undefined) {
  console.error("Usage: node with-gateway.js <command> [arguments]");
  process.exit(2);
}

let gateway;
let child;
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.once(signal, async () => {
    child?.kill(signal);
    await gateway?.stop();
    process.kill(process.pid, signal);
  });
}

try {
  await startGateway();
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("AWS_"))),
    AWS_ENDPOINT_URL: gateway.endpoint,
    AWS_ACCESS_KEY_ID: gateway.credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: gateway.credentials.secretAccessKey,
    KEELSTORE_TEST_BUCKET: gateway.bucket,
  };
  child = spawn(program, args, { env, stdio: "inherit" });
  const [status] = await once(child, "exit");
  process.exitCode = status ?? 1;
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await gateway?.stop();
}

async function startGateway() {
  for (let start = 1; ; start++) {
    gateway = new CephGateway();
    try {
      await gateway.start();
      console.error(`Ceph's S3 gateway is at ${gateway.endpoint}`);
      return;
    } catch (error) {
      if (start === STARTS || !/already in use/i.test(error.message)) throw error;
      await gateway.stop();
    }
  }
}
