// The engine on the whole backend, worker thread included.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { s3Backend } from "@keelstore/backend-s3";
import { open } from "@keelstore/node";
import { expect, test } from "vitest";
import { filesUnder } from "../../../test/support/workspace.js";
import { JOURNALLED, SETTLED } from "./support/fixture-contents.js";
import { CREDENTIALS } from "./support/mock-s3.js";
import { pathOf } from "./support/programs.js";
import { startServerThread } from "./support/server-thread.js";

async function serve() {
  const { endpoint, run } = await startServerThread();
  return { run, connect: () => s3Backend({ bucket: "bucket", endpoint, credentials: CREDENTIALS, leaseMs: 600_000 }) };
}

// The first release wrote these objects, and was killed while it held the store. Never write them again.
test("opens the objects of the first release, whole, and goes on writing to them", async () => {
  const { run, connect } = await serve();
  const folder = pathOf("fixtures/version-1", import.meta.url);
  const objects = filesUnder(folder, "").map((key) => [key, readFileSync(join(folder, key))]);
  await run((mock, objects) => {
    mock.objects = new Map(objects);
    // Whatever this machine's clock says, the writer's lease has run out.
    mock.aheadMs = Date.UTC(2100) - Date.now();
  }, objects);
  const expected = [...SETTLED, ...JOURNALLED];
  for (const readOnly of [true, false, true]) {
    const db = open(connect(), { readOnly });
    expect([...db.map("entries").entries()]).toEqual(expected);
    expect(db.check()).toMatchObject({ ok: true });
    if (!readOnly) db.map("entries").put("new", expected.push(["new", expected.length + 1]));
    db.close();
  }
});

test("while a syncAsync waits for the server, other resources are read, and later writes miss that sync", async () => {
  const { run, connect } = await serve();
  const backend = connect();
  const [data, journal] = ["data", "journal"].map((name) => backend.createStoreDataAccessor(name));
  const found = new Uint8Array(2);
  for (const file of [data, journal]) {
    file.open(false);
    file.tryLock("exclusive");
    file.setSize(2);
    file.write(0, Uint8Array.of(1));
  }
  data.sync();
  await run((mock) => {
    mock.held = mock.hold(({ method }) => method === "PUT");
  });
  const synced = journal.syncAsync();
  const requests = await run((mock) => mock.held.then(() => mock.requests.length));
  data.read(0, found);
  expect([...found, data.exists(), journal.exists()]).toEqual([1, 0, true, true]);
  journal.write(1, Uint8Array.of(2));
  expect(await run(async (mock) => [mock.requests.length, (await mock.held)()][0])).toBe(requests);
  journal.read(0, found);
  expect([...found]).toEqual([1, 2]);
  await synced;

  const other = connect().createStoreDataAccessor("journal");
  other.open(true);
  other.read(0, found);
  expect([...found]).toEqual([1, 0]);
  for (const file of [other, journal, data]) file.close();
});

test("64 awaiting clients share their requests, and the event loop turns while the server holds one", async () => {
  const { run, connect } = await serve();
  const db = open(connect());
  const map = db.map("entries");
  const requestsFor = async (clients) => {
    const before = await run((mock) => mock.requests.length);
    const commitSome = async (_, client) => {
      for (let round = 0; round < 5; round++) await db.transactionAsync(() => map.put([clients, client, round], round));
    };
    await Promise.all(Array.from({ length: clients }, commitSome));
    return (await run((mock) => mock.requests.length)) - before;
  };
  await db.transactionAsync(() => map.put("first", 0));
  const [alone, together] = [await requestsFor(1), await requestsFor(64)];
  expect(alone).toBeGreaterThanOrEqual(5);
  expect(together / 64).toBeLessThan(alone / 20);

  await run((mock) => {
    mock.held = mock.hold(({ method }) => method === "PUT");
  });
  let acknowledged = 0;
  const commit = (key) => db.transactionAsync(() => map.put(key, 1)).then(() => acknowledged++);
  const commits = [commit("held")];
  await run((mock) => mock.held.then(() => {}));
  commits.push(commit("behind it"));
  for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate);
  expect([map.get("held"), acknowledged]).toEqual([1, 0]);
  await run(async (mock) => (await mock.held)());
  await Promise.all(commits);
  await db.closeAsync();

  const reopened = open(connect(), { readOnly: true });
  expect(reopened.map("entries").count()).toBe(3 + 65 * 5);
  reopened.close();
});
