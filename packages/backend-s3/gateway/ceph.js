// A one-node Ceph cluster with its S3 gateway, in memory and on loopback only.
import { spawn } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AwsClient } from "aws4fetch";

const START_TIMEOUT_MS = 120_000;
// Without these, a client of a cluster that has no authentication waits for minutes on a secure mode.
const CLIENT_FLAGS = ["--no-mon-config", "--ms-mon-client-mode", "crc", "--ms-client-mode", "crc"];

export class CephGateway {
  bucket = "keelstore";
  credentials = { accessKeyId: randomBytes(10).toString("hex"), secretAccessKey: randomBytes(20).toString("hex") };
  endpoint;
  #folder = mkdtempSync(join(tmpdir(), "keelstore-ceph-"));
  #running = new Set();
  #isStopped = false;

  /** Resolves once the bucket exists. Call `stop` whatever the outcome. */
  async start() {
    const [monitorPort, gatewayPort] = await freePorts(2);
    this.endpoint = `http://127.0.0.1:${gatewayPort}`;
    const deaths = [];
    const daemon = (...command) => {
      const death = this.#run(...command, "-f").then(() => Promise.reject(new Error(`${command[0]} ended`)));
      death.catch(() => {});
      deaths.push(death);
    };
    const timeout = sleep(START_TIMEOUT_MS, undefined, { ref: false }).then(() => {
      throw new Error(`Ceph did not start within ${START_TIMEOUT_MS} ms\n${this.#logTail()}`);
    });
    timeout.catch(() => {});
    const step = (work) => Promise.race([work, timeout, ...deaths]);

    const fsid = randomUUID();
    const monitor = `v2:127.0.0.1:${monitorPort}`;
    const monmap = join(this.#folder, "monmap");
    writeFileSync(join(this.#folder, "ceph.conf"), configuration(this.#folder, fsid, monitor, gatewayPort));
    for (const name of ["mon", "osd", "rgw"]) mkdirSync(join(this.#folder, name));
    await step(this.#run("monmaptool", "--create", "--fsid", fsid, "--addv", "a", `[${monitor}]`, monmap));
    await step(this.#run("ceph-mon", "--mkfs", "-i", "a", "--monmap", monmap));
    daemon("ceph-mon", "-i", "a");
    await step(this.#run("ceph", "osd", "create"));
    await step(this.#run("ceph-osd", "--mkfs", "-i", "0", "--no-mon-config"));
    daemon("ceph-osd", "-i", "0", "--no-mon-config");
    const { accessKeyId, secretAccessKey } = this.credentials;
    const user = ["--uid=test", "--display-name=test", `--access-key=${accessKeyId}`, `--secret=${secretAccessKey}`];
    await step(this.#run("radosgw-admin", "user", "create", ...user, ...CLIENT_FLAGS));
    daemon("radosgw", ...CLIENT_FLAGS);
    await step(this.#createBucket());
  }

  /** Kills the daemons, which hold nothing worth a clean shutdown, and removes their files. */
  async stop() {
    this.#isStopped = true;
    await Promise.all(
      [...this.#running].map((child) => {
        child.kill("SIGKILL");
        return once(child, "close");
      }),
    );
    rmSync(this.#folder, { recursive: true, force: true });
  }

  async #run(program, ...args) {
    if (this.#isStopped) throw new Error("Ceph has been stopped");
    const log = openSync(join(this.#folder, "log"), "a");
    // The parent-death signal ends the program even if this process is killed outright.
    const child = spawn("setpriv", ["--pdeathsig", "KILL", program, ...args], {
      cwd: this.#folder,
      env: { PATH: `/usr/bin:${process.env.PATH}`, CEPH_CONF: join(this.#folder, "ceph.conf") },
      stdio: ["ignore", log, log],
    });
    closeSync(log);
    this.#running.add(child);
    const [status, signal] = await once(child, "close").finally(() => this.#running.delete(child));
    if (status === 0 || this.#isStopped) return;
    const advice = status === 127 ? "; install the Debian packages ceph-mon, ceph-osd and radosgw" : "";
    throw new Error(`${program} ended with ${signal ?? status}${advice}\n${this.#logTail()}`);
  }

  async #createBucket() {
    const client = new AwsClient({ ...this.credentials, service: "s3", region: "us-east-1", retries: 0 });
    while (!this.#isStopped) {
      const reply = await client.fetch(`${this.endpoint}/${this.bucket}`, { method: "PUT" }).catch(() => undefined);
      await reply?.arrayBuffer();
      if (reply?.ok) return;
      await sleep(200);
    }
  }

  #logTail() {
    return readFileSync(join(this.#folder, "log"), "utf8").split("\n").slice(-20).join("\n");
  }
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

function configuration(folder, fsid, monitor, gatewayPort) {
  return `[global]
fsid = ${fsid}
mon host = ${monitor}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
auth cluster required = none
auth service required = none
auth client required = none
run dir = ${folder}
crash dir = ${folder}
admin socket =
log file =
mon cluster log file = /dev/null
mon data = ${folder}/mon
mon data avail crit = 0
osd data = ${folder}/osd
osd objectstore = memstore
memstore device bytes = ${16 * 2 ** 30}
osd pool default size = 1
osd pool default min size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
osd class load list = *
osd class default list = *
paxos propose interval = 0.05
rgw data = ${folder}/rgw
rgw frontends = beast endpoint=127.0.0.1:${gatewayPort} tcp_nodelay=1
rgw thread pool size = 32
rgw dynamic resharding = false
rgw enable lc threads = false
`;
}
