import { assertOneOf } from "./model.js";

/**
 * Takes a step during which the disk may fail, and leaves the run open or not as that allows. Returns whether the step
 * succeeded. With `erasable`, one write or resize is all that fails, so a failed commit must be gone for good.
 */
export function attempt(run, step, erasable) {
  try {
    if (run.session === undefined) run.open();
    run.perform(step);
    return true;
  } catch (error) {
    if (error.code !== "STORE_IO") throw error;
  }
  const { session, ledger, disk } = run;
  if (session?.outlivesFailure) {
    if (erasable) ledger.doubtful = [];
    assertOneOf(
      run.unobserved(() => session.read()),
      [ledger.state],
    );
  } else if (session) {
    run.session = undefined;
    disk.kill();
  }
  run.assertContractKept();
  return false;
}

/** Closes the store if it is open, which releases it even when the disk fails. */
export function attemptClose(run) {
  try {
    if (run.session) run.close();
  } catch (error) {
    if (error.code !== "STORE_IO") throw error;
  }
}
