import { isKeelstoreError } from "@keelstore/api";
import { ByteBuffer } from "../../base/byte-buffer.js";
import { preview } from "../../base/faults.js";
import { encodeKey } from "../../encoding/keys.js";
import { listMaps, MAP_PREFIX, storedEncodingOf } from "../../maps/map-schema.js";
import { Catalog } from "../../tables/storage/catalog.js";
import { FixedRoot, nameKey, TreeName } from "../../transactions/catalog.js";
import { counterIn } from "../../transactions/state-counters.js";
import type { StoreState } from "../../transactions/store-state.js";
import { FileDirectory } from "../../tree/file-directory.js";
import { cellAt, keyLengthOf, Weighing } from "../../tree/node-layout.js";
import { Hint, MAX_KEY_BYTES } from "../../tree/ordered-tree.js";
import { EntryCopier } from "../copy-store.js";
import { definitionOwner } from "../definitions.js";
import type { DraftStore } from "../draft-store.js";
import { DirectorySalvage } from "./directory-salvage.js";
import { anyKeyIn, keyFromText, LOST_AND_FOUND } from "./found-keys.js";
import type { PageCensus } from "./page-census.js";
import { describeLosses, type RepairReport, reportOn } from "./repair-report.js";
import { salvageCatalog, salvageSchema } from "./store-lists.js";
import { countLostRows, mendReferences, rebuildTable, rowKeyOf, rowTest } from "./table-salvage.js";
import { type EntrySink, salvageTree, type TreeOutcome } from "./tree-salvage.js";

/** Copies all that is readable into a draft, and keeps the report. */
export class StoreSalvage {
  private readonly problems: string[] = [];
  private readonly maps: RepairReport["maps"] = [];
  private readonly tables: RepairReport["tables"] = [];
  private readonly state: StoreState;
  private readonly copier = new EntryCopier();
  private roots = new Map<string, number>();

  constructor(
    private readonly census: PageCensus,
    private readonly draft: DraftStore,
  ) {
    this.state = draft.state;
  }

  run(): Omit<RepairReport, "ok"> {
    const { census, state, problems, maps, tables } = this;
    const { roots, isComplete } = salvageCatalog(census);
    this.roots = roots;
    if (!isComplete) problems.push("both lists of the store's trees are damaged, so some may have lost their names");
    this.copySchema();
    const counters = this.copyTree(TreeName.Counters, false, (_, entry) => counterIn(entry) !== undefined);
    if (counters.gaps.length > 0 || counters.lostKeys.length > 0) {
      problems.push("id sequences are damaged, and go on from their tables' highest keys");
    }
    for (const { name } of listMaps(state)) this.reportMap(name, this.copyTree(MAP_PREFIX + name, !isComplete));
    const unclaimed = this.copyTables(!isComplete);
    const strays = isComplete ? undefined : this.findStrayTrees();
    for (const root of [...unclaimed, ...(strays?.keyed ?? [])]) this.copyToLostAndFound(root);
    const directory = new DirectorySalvage(census, new FileDirectory(state.tree(TreeName.Files).tree), problems);
    const files = directory.run(roots.get(TreeName.Files) ?? strays?.directory, !isComplete);
    return { problems, damagedPages: census.damaged, maps, tables, files };
  }

  private copySchema(): void {
    const { state, problems } = this;
    const { unsound, isComplete } = salvageSchema(this.census, state);
    if (!isComplete) {
      problems.push("both lists of definitions are damaged, so maps, tables and procedures may have lost theirs");
    }
    this.mendSchema();
    for (const key of unsound) {
      const owner = state.schema.has(key) ? undefined : definitionOwner(state, key);
      if (owner !== undefined) problems.push(`${owner}: its definition is lost`);
    }
  }

  /** Even a schema that was read whole may lack the entry of a tree, which would then be left behind. */
  private mendSchema(): void {
    const { state } = this;
    new Catalog(this.draft.store.storeName).rebuildNames(state);
    for (const tree of this.roots.keys()) {
      if (!tree.startsWith(MAP_PREFIX) || storedEncodingOf(state, nameKey(tree)) !== undefined) continue;
      state.schema.put(nameKey(tree), nameKey("binary"));
      this.problems.push(`map ${preview(tree.slice(MAP_PREFIX.length))}: its encoding is lost, and is now "binary"`);
    }
  }

  /** Copies the entries that `isSound`. A tree that the catalog lacks was empty, unless it `mayBeUnlisted`. */
  private copyTree(name: string, mayBeUnlisted = false, isSound: EntrySink = () => true): TreeOutcome {
    const root = this.roots.get(name);
    const { tree } = this.state.tree(name);
    const sink: EntrySink = (key, value) => isSound(key, value) && this.copier.put(tree, key, value);
    if (root !== undefined) return salvageTree(this.census, root, Weighing.One, sink);
    const gaps = mayBeUnlisted ? [{ after: undefined, before: undefined, weight: undefined }] : [];
    return { recovered: 0, gaps, lostKeys: [] };
  }

  private reportMap(name: string, outcome: TreeOutcome): void {
    const report = reportOn(outcome, keyFromText);
    this.maps.push({ name, ...report });
    this.note(describeLosses(`map ${preview(name)}`, "entries", report));
  }

  /** Returns the roots of the row trees whose definitions are lost. */
  private copyTables(mayBeUnlisted: boolean): number[] {
    const rowTrees = new Map([...this.roots].filter(([name]) => /^t[^.]+$/.test(name)));
    for (const table of new Catalog(this.draft.store.storeName).list(this.state)) {
      const { format } = table;
      const { name } = format.definition;
      const outcome = this.copyTree(format.id, mayBeUnlisted, rowTest(format));
      countLostRows(
        outcome,
        this.census,
        format.indexes.flatMap(({ treeName, each }) => (each ? [] : (this.roots.get(treeName) ?? []))),
      );
      const report = reportOn(outcome, (text) => rowKeyOf(format, text) ?? keyFromText(text));
      rowTrees.delete(format.id);
      this.tables.push({ name, ...report });
      this.note(describeLosses(`table ${preview(name)}`, "rows", report));
      this.note(rebuildTable(this.draft, format, this.census.meter));
    }
    this.note(mendReferences(this.draft));
    return [...rowTrees.values()];
  }

  /** The trees that no list names. An index cannot be told from a table here, so it is kept like one. */
  private findStrayTrees(): { keyed: number[]; directory: number | undefined } {
    const { census } = this;
    const listed = new Set(this.roots.values());
    const leaf = census.pages.newPage();
    const keyed: number[] = [];
    let directory: number | undefined;
    for (const [root, [page]] of census.leftoverLeaves()) {
      if (listed.has(root) || root <= FixedRoot.SchemaCopy) continue;
      if (census.peek(page, { root, weighing: Weighing.One }, leaf)) keyed.push(root);
      else if (keyLengthOf(leaf.view, cellAt(leaf.view, 0, 0)) > 0) directory = root;
    }
    return { keyed, directory };
  }

  private copyToLostAndFound(root: number): void {
    const { state } = this;
    let name = `${LOST_AND_FOUND}/${root}`;
    while (storedEncodingOf(state, nameKey(MAP_PREFIX + name)) !== undefined) name += "+";
    state.schema.put(nameKey(MAP_PREFIX + name), nameKey("binary"));
    const tree = state.tree(MAP_PREFIX + name);
    const [mapKey, bytes] = [new ByteBuffer(), new ByteBuffer()];
    const outcome = salvageTree(this.census, root, Weighing.One, (key, { valueRegion, valueStart, valueEnd }) => {
      try {
        encodeKey(anyKeyIn(key), mapKey);
      } catch (error) {
        if (isKeelstoreError(error, "LIMIT")) return false;
        throw error;
      }
      bytes.reset().appendRange(valueRegion, valueStart, valueEnd);
      return mapKey.length <= MAX_KEY_BYTES && tree.insert(mapKey, bytes, Hint.None);
    });
    this.problems.push(`map ${preview(name)}: holds the stored bytes of a tree that has lost its name or definition`);
    this.reportMap(name, outcome);
  }

  private note(problems: readonly string[]): void {
    for (const problem of problems) this.problems.push(problem);
  }
}
