import type { KeelstoreError } from "@keelstore/api";
import { fault } from "../../base/faults.js";

/** The table that an error is about. */
export interface TableOwner {
  readonly name: string;
  /** Names the store and the table. */
  readonly subject: string;
}

type ConstraintKind = NonNullable<KeelstoreError["constraint"]>["kind"];

/** Every `CONSTRAINT` error of a table is made here, so that each says in `constraint` what its message says. */
export function violation(
  kind: ConstraintKind,
  table: TableOwner,
  columns: readonly string[],
  problem: string,
): KeelstoreError {
  const constraint = { kind, table: table.name, columns: [...columns] };
  return Object.assign(fault("CONSTRAINT", table.subject, problem), { constraint });
}
