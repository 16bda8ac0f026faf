import { getUint48 } from "../bytes.js";
import { PageFile, type PageFileContext } from "../page-file.js";
import { PageField, type PageMemory } from "../page-format.js";
import type { Resource } from "../resource.js";
import { expiredError, type LogFollower } from "./log-follower.js";

/** A data file that other members write to at any moment. It gives each page as this member's newest commit has it. */
export class SharedPageFile extends PageFile {
  constructor(
    resource: Resource,
    context: PageFileContext,
    private readonly follower: LogFollower,
  ) {
    super(resource, context);
  }

  /** A mapped page could change after it has been verified, or be cut off. */
  override get offersViews(): boolean {
    return false;
  }

  /** The file's copy is right if it is whole and from no later commit. Otherwise a later commit has logged its base. */
  override read(page: number, into: PageMemory, start: number, commitsAhead = 0): void {
    try {
      if (page >= this.capacity) this.resource.measure();
      super.read(page, into, start, commitsAhead);
    } catch (error) {
      if (!this.follower.findBase(page, into.bytes.subarray(start, start + this.pageSize))) throw error;
      // On a full disk, a commit that overwrites a page whole may go without its base.
      if (getUint48(into.view, start + PageField.Commit) > this.follower.commit)
        throw expiredError(this.resource.storeName);
    }
  }
}
