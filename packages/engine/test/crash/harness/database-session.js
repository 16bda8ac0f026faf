import { createContainer, open, Tokens } from "@keelstore/engine";
import { FILES } from "./model.js";
import { ENCRYPTION } from "./secrecy.js";
import { CACHE_PAGES } from "./workload.js";

const UTF8 = { values: "utf8" };
const ROLLBACK = new Error("rolled back on purpose");

/** Runs a workload's steps on a database. */
export class DatabaseSession {
  /** A failed commit rolls back, and the session goes on. */
  outlivesFailure = true;

  constructor(setup) {
    const { durability = "full", pageSize = 4096, readOnly = false, logger, secrecy } = setup;
    const [backend, journalBackend] = [setup.backend, setup.journalBackend].map((each) =>
      each && secrecy ? secrecy.watch(each) : each,
    );
    const container = createContainer();
    if (journalBackend) container.register(Tokens.JournalBackend, { useValue: journalBackend });
    if (logger) container.register(Tokens.Logger, { useValue: logger });
    this.db = open(backend, {
      container,
      durability,
      pageSize,
      readOnly,
      encryption: secrecy || setup.encrypted ? ENCRYPTION : undefined,
      cacheSize: (setup.cachePages ?? CACHE_PAGES) * pageSize,
    });
    this.durable = durability === "full";
  }

  /** Each commit is made inside `commit(edits, action)`. */
  perform({ kind, commits, discarded, variant }, commit) {
    const { db } = this;
    const [edits, laterEdits] = commits;
    const exclusively = (these = edits) => commit(these, () => db.transaction(() => apply(db, these)));
    if (kind === "rollback") this.rollBack(discarded);
    else if (kind === "publish" || kind === "huge") this.concurrently(edits, commit, () => {});
    else if (kind === "replay") this.concurrently(laterEdits, commit, exclusively);
    else if (kind === "scattered") for (const each of commits) exclusively(each);
    else if (variant === 0) this.besideSnapshot(exclusively);
    else exclusively();
  }

  /** Everything that the store holds, once it has passed `check`. */
  read() {
    const { problems } = this.db.check();
    if (problems.length > 0) throw Object.assign(new Error(problems.join("; ")), { code: "CORRUPT" });
    return this.readUnchecked();
  }

  readUnchecked() {
    const { db } = this;
    const state = new Map();
    for (const { name } of db.listMaps()) {
      for (const [key, text] of db.map(name, UTF8).entries()) state.set(`${name}/${key}`, text);
    }
    for (const key of db.getDataRange()) {
      const file = db.getDataFile(key);
      state.set(`${FILES}/${key}`, file.get(Buffer.allocUnsafe(file.size)).toString("latin1"));
    }
    return state;
  }

  flush() {
    this.db.flush();
  }

  close() {
    this.db.close();
  }

  concurrently(edits, commit, meanwhile) {
    const transaction = this.db.begin();
    try {
      apply(transaction, edits);
      meanwhile();
      commit(edits, () => transaction.commit());
    } finally {
      if (transaction.isOpen) transaction.rollback();
    }
  }

  besideSnapshot(action) {
    const snapshot = this.db.snapshot();
    try {
      action();
    } finally {
      snapshot.close();
    }
  }

  rollBack(edits) {
    try {
      this.db.transaction(() => {
        apply(this.db, edits);
        throw ROLLBACK;
      });
    } catch (error) {
      if (error !== ROLLBACK) throw error;
    }
  }
}

function apply(view, edits) {
  for (const edit of edits) {
    const { type, group, name, text } = edit;
    if (group === FILES) applyToFile(view, edit);
    else if (type === "put") view.map(group, UTF8).put(name, text);
    else if (type === "delete") view.map(group, UTF8).delete(name);
    else if (type === "clear") view.map(group, UTF8).clear();
    else view.dropMap(group);
  }
}

function applyToFile(view, { type, name, text, position }) {
  if (type === "drop") return view.getDataRange().delete();
  const file = view.getDataFile(name, "w");
  if (type === "delete") return file.delete();
  if (type === "resize") return file.setSize(position);
  file.position = position;
  if (type === "insert") file.shift(text.length);
  return file.put(Buffer.from(text, "latin1"));
}
