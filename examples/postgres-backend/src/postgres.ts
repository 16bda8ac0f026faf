// Runs in the worker thread. A resource is a row with its size, and a row for each block that has been written.
import { KeelstoreError, type LockMode } from "@keelstore/api";
import type { AsyncAccessor, AsyncBackend } from "@keelstore/backend-worker";
import pg from "pg";

const BLOCK = 4096;
const LOCK_SPACE = 0x4b45454c; // Keeps our advisory locks apart from those of other programs.
// The keepalives make the server drop a client that has vanished, and so its locks, within half a minute.
const SET_UP = `set synchronous_commit = on;
  set tcp_keepalives_idle = 10; set tcp_keepalives_interval = 5; set tcp_keepalives_count = 3;
  do $$ begin if to_regclass('keelstore_blocks') is null then perform pg_advisory_xact_lock(${LOCK_SPACE}, 0);
    create table if not exists keelstore_resources (
      id serial primary key, store text, name text, size bigint default 0, unique (store, name));
    create table if not exists keelstore_blocks (
      id int references keelstore_resources on delete cascade, start bigint, bytes bytea, primary key (id, start));
  end if; end $$`;
const zeros = (count: string | number) => `decode(repeat('00', ${count}), 'hex')`;
// One statement, so a crash cannot tear a block. It does not wait for the disk; the next SYNC does that for it.
const WRITE = `insert into keelstore_blocks
  select $1, start, overlay(coalesce(old.bytes, ${zeros(BLOCK)})
    placing substring($3::bytea from (start - $2 + 1)::int for ${BLOCK}) from greatest($2 - start, 0)::int + 1)
  from generate_series($2::bigint / ${BLOCK} * ${BLOCK}, $2 + length($3::bytea) - 1, ${BLOCK}) start
    left join lateral (select bytes from keelstore_blocks b where id = $1 and b.start = start.start) old on true
  where set_config('synchronous_commit', 'off', true) = 'off'
  on conflict (id, start) do update set bytes = excluded.bytes`;
const READ = `select start, bytes from keelstore_blocks where id = $1 and start > $2::bigint - ${BLOCK} and start < $3`;
const RESIZE = `with dropped as (delete from keelstore_blocks where id = $1 and start >= $2::bigint),
  cut as (update keelstore_blocks set bytes = substring(bytes for ($2 - start)::int) || ${zeros(`(start + ${BLOCK} - $2)::int`)}
    where id = $1 and start > $2 - ${BLOCK} and start < $2)
  update keelstore_resources set size = $2 where id = $1 returning size`;
// A commit that changes a row waits until the server's log is on disk, with all that was logged before it.
const SYNC = "update keelstore_resources set size = size where id = $1 returning size";
const NAMED = "from keelstore_resources where store = $1 and name = $2";

export default function postgres({ url, store }: { url: string; store: string }): AsyncBackend {
  // Locks and data share one connection, which is never replaced while an accessor is open. So whoever has lost the
  // locks can no longer write.
  let connection: Promise<pg.Client> | undefined;
  const opened = new Map<AsyncAccessor, { id: number; lock?: LockMode }>();

  async function connect(): Promise<pg.Client> {
    const client = new pg.Client({ connectionString: url }).on("error", () => {}); // The next query reports it.
    await client.connect();
    await client.query(SET_UP).catch((error) => client.end().then(() => Promise.reject(error)));
    return client;
  }
  async function query(text: string, ...values: unknown[]) {
    connection ??= connect();
    return (await (await connection).query(text, values)).rows;
  }
  async function thenHangUpIfIdle<T>(work: Promise<T>): Promise<T> {
    return work.finally(async () => {
      if (opened.size > 0) return;
      await connection?.then((client) => client.end()).catch(() => {});
      connection = undefined;
    });
  }
  const advisory = (verb: string, id: number, mode: LockMode) =>
    query(`select pg_${verb}${mode === "shared" ? "_shared" : ""}(${LOCK_SPACE}, $1) as done`, id);

  function createStoreDataAccessor(name: string): AsyncAccessor {
    const own: { id: number; lock?: LockMode; readOnly?: boolean } = { id: 0 };
    const found = <Row>([row]: Row[]) => row ?? Promise.reject(new KeelstoreError("NOT_FOUND", `no resource ${name}`));
    async function open(readOnly: boolean) {
      const create = "insert into keelstore_resources (store, name) values ($1, $2) on conflict do nothing";
      if (!readOnly && (await query(`select ${NAMED}`, store, name)).length === 0) await query(create, store, name);
      opened.set(
        accessor,
        Object.assign(own, await found(await query(`select id ${NAMED}`, store, name)), { readOnly }),
      );
    }
    const unlock = async () => own.lock && advisory("advisory_unlock", own.id, own.lock);
    const accessor: AsyncAccessor = {
      exists: async () => (await thenHangUpIfIdle(query(`select ${NAMED}`, store, name))).length > 0,
      delete: () => thenHangUpIfIdle(query(`delete ${NAMED}`, store, name)),
      open: (readOnly) => thenHangUpIfIdle(open(readOnly)),
      close: () => opened.delete(accessor) && thenHangUpIfIdle(unlock().catch(() => {})),
      async tryLock(mode) {
        // The server never refuses a connection on account of its own locks.
        const rivals = [...opened.values()].filter((other) => other !== own && other.id === own.id && other.lock);
        if (rivals.some(({ lock }) => lock === "exclusive" || mode === "exclusive")) return false;
        if (!(await advisory("try_advisory_lock", own.id, mode))[0].done) return false;
        await unlock();
        own.lock = mode;
        return true;
      },
      getSize: async () => Number((await found(await query(`select size ${NAMED}`, store, name))).size),
      setSize: async (size) => found(await query(RESIZE, own.id, size)),
      async read(position, into) {
        for (const { start, bytes } of await query(READ, own.id, position, position + into.length)) {
          const at = Number(start) - position;
          bytes.copy(into, Math.max(at, 0), Math.max(-at, 0));
        }
      },
      write: (position, bytes) => query(WRITE, own.id, position, bytes),
      sync: async () => own.readOnly || found(await query(SYNC, own.id)),
    };
    return accessor;
  }

  return { createStoreDataAccessor };
}
