import type { RaceResult, WorkloadResult } from "../harness/race.js";
import type { Goal } from "../harness/suite.js";

/** How one Keelstore contender did against one goal. */
export interface Standing {
  /** The rival's median over ours, if there was a rival. */
  readonly ratio: number | undefined;
  readonly missed: boolean;
}

/** The names of a race's contenders in one role. */
export function namesOf(race: RaceResult, role: "keelstore" | "peer"): string[] {
  return race.contenders.filter((contender) => contender.role === role).map(({ name }) => name);
}

/** The medians that a goal compares with. The least of them is the rival's. */
export function rivalMedians(race: RaceResult, { medians }: WorkloadResult, goal: Goal): number[] {
  const names = goal.against === undefined ? namesOf(race, "peer") : [goal.against].flat();
  return names.flatMap((name) => medians[name] ?? []);
}

/** Is `undefined` if `name` did not take part. */
export function standing(race: RaceResult, workload: WorkloadResult, goal: Goal, name: string): Standing | undefined {
  const ours = workload.medians[name];
  if (ours === undefined) return undefined;
  const rivals = rivalMedians(race, workload, goal);
  const ratio = rivals.length === 0 || workload.unit === "share" ? undefined : Math.min(...rivals) / ours;
  const tooSlow = ratio !== undefined && goal.ratio !== undefined && ratio < goal.ratio;
  return { ratio, missed: tooSlow || ours > (goal.ceiling ?? Infinity) || ours < (goal.floor ?? 0) };
}

/** The workload's title, and whom the goal compares with unless that is the best peer. */
export function goalTitle(workload: WorkloadResult, goal: Goal): string {
  if (goal.against === undefined) return workload.title;
  const rival = typeof goal.against === "string" ? goal.against : `the best of ${goal.against.join(", ")}`;
  return `${workload.title}, against ${rival}`;
}
