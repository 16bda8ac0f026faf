import { KeelstoreError, type StoreDataAccessorFactory } from "@keelstore/api";
import { checkOptions } from "../known-options.js";
import { Random } from "../random.js";
import { Breach, NotApplicable } from "./expectations.js";
import type { ConformanceOptions } from "./options.js";
import type { Rule } from "./rule.js";
import { BACKGROUND_SYNC_RULES, WAITING_RULES } from "./rules/background-syncs.js";
import { BYTE_RULES } from "./rules/bytes.js";
import { CRASH_RULES } from "./rules/crashes.js";
import { ENGINE_RULES } from "./rules/engine.js";
import { LOCK_RULES } from "./rules/locks.js";
import { RESOURCE_RULES } from "./rules/resources.js";
import { SHARING_RULES } from "./rules/sharing.js";
import { Trial } from "./trial.js";

const CONTRACT_RULES = [
  ...RESOURCE_RULES,
  ...BYTE_RULES,
  ...LOCK_RULES,
  ...SHARING_RULES,
  ...BACKGROUND_SYNC_RULES,
  ...CRASH_RULES,
];
const CALLBACKS = ["filter", "reconnect", "crash"] as const;

/** An empty backend, or a function that makes one for each rule. */
export type BackendSource = StoreDataAccessorFactory | (() => StoreDataAccessorFactory);

/** What {@link checkBackend} found. */
export interface ConformanceReport {
  /** Whether no rule failed. */
  ok: boolean;
  /** The names of the rules that held. */
  passed: string[];
  /** For each broken rule: what happened and what is required, and the error if the backend or the engine threw one. */
  failures: { rule: string; message: string; cause?: unknown }[];
  /** The rules that were not run, and why. */
  skipped: { rule: string; reason: string }[];
  /** How many calls the backend's accessors received. */
  calls: number;
}

/**
 * Tests a backend against the contract and, if it keeps that, runs the engine on it. The kit changes no resource that
 * it did not create, and deletes those that it did.
 */
export function checkBackend(source: BackendSource, options: ConformanceOptions = {}): ConformanceReport {
  const report = emptyReport();
  for (const [rule, trial] of trials([...CONTRACT_RULES, ...ENGINE_RULES], source, options, report)) {
    const errors: unknown[] = [];
    try {
      rule.run(trial);
    } catch (error) {
      errors.push(error);
    }
    conclude(rule, trial, errors, report);
  }
  return report;
}

/** {@link checkBackend}, and also the rules that have to wait for `syncAsync`. */
export async function checkBackendAsync(
  source: BackendSource,
  options: ConformanceOptions = {},
): Promise<ConformanceReport> {
  const report = emptyReport();
  for (const [rule, trial] of trials([...CONTRACT_RULES, ...WAITING_RULES, ...ENGINE_RULES], source, options, report)) {
    const errors: unknown[] = [];
    try {
      await rule.run(trial);
    } catch (error) {
      errors.push(error);
    }
    conclude(rule, trial, errors, report);
  }
  return report;
}

/** Like {@link checkBackend}, but throws an `AggregateError` that lists every failed rule. Any test runner can call it. */
export function assertBackend(source: BackendSource, options: ConformanceOptions = {}): ConformanceReport {
  return assertOk(checkBackend(source, options), options);
}

/** Like {@link checkBackendAsync}, but rejects as {@link assertBackend} throws. */
export async function assertBackendAsync(
  source: BackendSource,
  options: ConformanceOptions = {},
): Promise<ConformanceReport> {
  return assertOk(await checkBackendAsync(source, options), options);
}

function assertOk(report: ConformanceReport, { seed = 1 }: ConformanceOptions): ConformanceReport {
  if (report.ok) return report;
  const errors = report.failures.map(({ rule, message, cause }) => new Error(`${rule}: ${message}`, { cause }));
  const heading = `The backend breaks ${errors.length} of Keelstore's rules (seed ${seed}):`;
  throw new AggregateError(errors, [heading, ...errors.map((error) => `- ${error.message}`)].join("\n"));
}

function emptyReport(): ConformanceReport {
  return { ok: true, passed: [], failures: [], skipped: [], calls: 0 };
}

/** Each rule that is to run, with its trial. The caller adds the outcome to `report` before it takes the next. */
function* trials(
  allRules: readonly Rule<unknown>[],
  source: BackendSource,
  options: ConformanceOptions,
  report: ConformanceReport,
): Generator<[Rule<unknown>, Trial]> {
  checkKitOptions(options);
  const { seed = 1, filter = () => true } = options;
  const rules = allRules.filter((rule) => filter(rule.name));
  if (rules.length === 0) throw invalid("the filter accepts no rule");

  let keepsContract = true;
  let survivor = source;
  for (const rule of rules) {
    const needsContract = ENGINE_RULES.includes(rule);
    if (needsContract && !keepsContract) {
      report.skipped.push({ rule: rule.name, reason: "the backend breaks the contract" });
      continue;
    }
    const factory = factoryOf(survivor);
    if (!applies(rule, factory)) continue;
    const trial = new Trial(factory, rule.name, new Random(seed), options);
    yield [rule, trial];
    if (!needsContract) keepsContract = report.ok;
    if (typeof source !== "function") survivor = trial.survivor;
  }
}

function checkKitOptions(options: ConformanceOptions): void {
  checkOptions("Conformance kit", options, ["seed", "huge", "timeoutMs", ...CALLBACKS]);
  const misfit = CALLBACKS.find((name) => options[name] !== undefined && typeof options[name] !== "function");
  if (misfit !== undefined) throw invalid(`${misfit} must be a function`);
  const { seed = 1, timeoutMs = 1 } = options;
  if (!Number.isSafeInteger(seed)) throw invalid(`the seed must be an integer, not ${seed}`);
  if (!Number.isInteger(timeoutMs) || timeoutMs < 1 || timeoutMs >= 2 ** 31) {
    throw invalid(`timeoutMs must be a whole number from 1 to ${2 ** 31 - 1}, not ${timeoutMs}`);
  }
}

function applies(rule: Rule<unknown>, factory: StoreDataAccessorFactory): boolean {
  try {
    return rule.isFor?.(factory) ?? true;
  } catch {
    // Running the rule meets the same error, and reports it.
    return true;
  }
}

/** Cleans up after a rule, which threw `errors`, and adds its outcome to `report`. */
function conclude(rule: Rule<unknown>, trial: Trial, errors: unknown[], report: ConformanceReport): void {
  const ranToEnd = errors.length === 0;
  errors.push(...trial.cleanUp());
  report.calls += trial.watch.calls;

  const [error] = errors;
  if (errors.length === 0) report.passed.push(rule.name);
  else if (error instanceof NotApplicable) report.skipped.push({ rule: rule.name, reason: error.message });
  else {
    const call = trial.watch.throwers.get(error);
    const text = String(Object(error).message ?? error);
    const what = call ? `${call} threw: ${text}` : text;
    const message = ranToEnd ? `while cleaning up, ${what}` : `${what}. ${rule.demand}`;
    report.failures.push({ rule: rule.name, message, ...(error instanceof Breach ? {} : { cause: error }) });
    report.ok = false;
  }
}

function factoryOf(source: BackendSource): StoreDataAccessorFactory {
  const factory = typeof source === "function" ? source() : source;
  if (typeof factory?.createStoreDataAccessor === "function") return factory;
  throw invalid("the backend must be a StoreDataAccessorFactory, or a function that returns one");
}

function invalid(problem: string): KeelstoreError {
  return new KeelstoreError("INVALID_ARGUMENT", `Conformance kit: ${problem}`);
}
