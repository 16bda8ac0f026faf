import type { StoreDataAccessorFactory } from "@keelstore/api";
import type { Trial } from "./trial.js";

/** One thing that a backend must do. */
export interface Rule<Result = void> {
  readonly name: string;
  /** What is required, as advice to the backend's author. */
  readonly demand: string;
  /** For a rule about an optional member. A backend without that member has no such rule in its report. */
  isFor?(backend: StoreDataAccessorFactory): boolean;
  run(trial: Trial): Result;
}

/** A rule that has to wait for the backend. */
export type WaitingRule = Rule<Promise<void>>;

/** The `isFor` of a rule about an optional method. */
export function offers(method: "syncAsync" | "unlock"): (backend: StoreDataAccessorFactory) => boolean {
  return (backend) => backend.createStoreDataAccessor("conformance-methods")?.[method] !== undefined;
}
