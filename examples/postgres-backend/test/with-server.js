// Starts PostgreSQL on loopback, runs a command with KEELSTORE_TEST_POSTGRES set to its URL, and stops it.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, chownSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runServerProgram, serverAccount } from "./server.js";

const [program, ...args] = process.argv.slice(2);
if (program === undefined) {
  console.error("Usage: node with-server.js <command> [arguments]");
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), "keelstore-postgres-"));
const password = randomBytes(16).toString("hex");
let child;
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => (child === undefined ? process.exit(1) : child.kill(signal)));
}
process.on("exit", () => {
  if (existsSync(join(folder, "data/postmaster.pid"))) runServerProgram(folder, "pg_ctl", "stop", "--mode=immediate");
  rmSync(folder, { recursive: true, force: true });
});

const port = await freePort();
const { uid, gid } = serverAccount();
writeFileSync(join(folder, "password"), password);
for (const path of [folder, join(folder, "password")]) chownSync(path, uid, gid);
runServerProgram(folder, "initdb", "--username=keelstore", "--auth=scram-sha-256", "--pwfile=password", "--no-sync");
// The server leaves unsynced commits in its memory for as long as it can, so that a crash shows a missing sync.
appendFileSync(
  join(folder, "data/postgresql.conf"),
  `listen_addresses = '127.0.0.1'\nport = ${port}\nunix_socket_directories = ''\nwal_writer_delay = 10s\n`,
);
runServerProgram(folder, "pg_ctl", "start", "--log=log");

const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("PG"))),
  PGPASSWORD: password,
  KEELSTORE_TEST_POSTGRES: `postgres://keelstore@127.0.0.1:${port}/postgres`,
  KEELSTORE_TEST_POSTGRES_FOLDER: folder,
};
child = spawn(program, args, { env, stdio: "inherit" });
const [status] = await once(child, "exit");
process.exitCode = status ?? 1;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}
