// A PostgreSQL server in a folder of its own, on loopback only.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";

const DEBIAN_HOME = "/usr/lib/postgresql";

/** Runs one of the server's programs. Debian keeps them off the PATH, and they refuse to run as root. */
export function runServerProgram(folder, program, ...args) {
  const [version] = existsSync(DEBIAN_HOME) ? readdirSync(DEBIAN_HOME).sort((a, b) => b - a) : [];
  if (version === undefined) throw new Error("This needs Debian's PostgreSQL: apt-get install postgresql");
  execFileSync(join(DEBIAN_HOME, version, "bin", program), args, {
    ...serverAccount(),
    cwd: folder,
    env: { PGDATA: join(folder, "data") },
    stdio: ["ignore", "ignore", "pipe"],
  });
}

/** Whom the server runs as. */
export function serverAccount() {
  if (process.getuid() !== 0) return { uid: process.getuid(), gid: process.getgid() };
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  return { uid: id("-u"), gid: id("-g") };
}

/** Ends the server without letting it save anything, and starts it again. Commits that were not synced are lost. */
export function crashServer(folder) {
  runServerProgram(folder, "pg_ctl", "restart", "--mode=immediate", "--log=log");
}
