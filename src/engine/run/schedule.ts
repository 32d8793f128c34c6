import TinyQueue from 'tinyqueue';
import type { Job } from '../plan/job.js';

/** Jobs that are published together, mostly just one, and where they stand. */
export interface Task {
  /** Those that have no result yet. */
  jobs: readonly Job[];
  /** After a failure in company it runs `alone` in its draft; after a conflict, `exclusive` of all other work. */
  isolation?: 'alone' | 'exclusive';
  attempts: number;
}

interface Slot extends Task {
  readonly order: number;
  /** The expected time from its start to the end of the build. */
  priority: number;
  readonly followers: Slot[];
  /** Jobs before it that have not finished. */
  waiting: number;
  /** The clock when the last of those finished. */
  readyAt: number;
  taken: boolean;
}

/** The jobs in one open draft. A draft sees its own work, and what was published before it began. */
export interface Batch {
  readonly since: number;
  /** For each later job, how many of those before it are in this batch. */
  readonly staged: Map<Task, number>;
  /** Jobs that wait for this batch alone. */
  readonly unlocked: Task[];
}

/** Hands out jobs whose parents have finished, those on the longest path first. */
export class Schedule {
  private readonly slots = new Map<Task, Slot>();
  private readonly ready = new TinyQueue<Slot>([], (a, b) => b.priority - a.priority || a.order - b.order);
  /** For each node that failed or is blocked, the name of the node or test at fault. */
  private readonly culprits = new Map<string, string>();
  private unfinished: number;
  /** Counts publications. */
  private clock = 0;
  private held = 0;
  private exclusive = false;
  private sleepers: (() => void)[] = [];

  /**
   * Each task waits only for tasks before it, among them the nodes in `after`. Without `expectedMs`, tasks start in
   * their given order.
   */
  constructor(
    tasks: readonly (Pick<Task, 'jobs' | 'isolation'> & { readonly after?: readonly string[] })[],
    expectedMs: (job: Job) => number = () => 0,
  ) {
    const byId = new Map<string, Slot>();
    tasks.forEach(({ jobs, isolation, after = [] }, order) => {
      const slot: Slot = {
        jobs,
        isolation,
        order,
        attempts: 0,
        priority: 0,
        followers: [],
        waiting: 0,
        readyAt: 0,
        taken: false,
      };
      const before = jobs.flatMap(({ node, waitsFor }) => [...node.dependsOn, ...waitsFor, ...after]);
      for (const parent of new Set(before.map((id) => byId.get(id)))) {
        parent?.followers.push(slot);
        if (parent) slot.waiting++;
      }
      for (const { node } of jobs) byId.set(node.id, slot);
      this.slots.set(slot, slot);
    });
    for (const slot of [...this.slots.values()].reverse()) {
      const later = slot.followers.reduce((longest, follower) => Math.max(longest, follower.priority), 0);
      slot.priority = slot.jobs.reduce((sum, job) => sum + expectedMs(job), later);
      if (slot.waiting === 0) this.ready.push(slot);
    }
    this.unfinished = tasks.length;
  }

  get isDone(): boolean {
    return this.unfinished === 0;
  }

  newBatch(): Batch {
    return { since: this.clock, staged: new Map(), unlocked: [] };
  }

  /** The next job, if one can start. For a batch, only one that `fits` and whose inputs its draft can see. */
  take(batch?: Batch, fits: (task: Task) => boolean = () => true): Task | undefined {
    const suits = (task: Task | undefined) =>
      task && fits(task) && this.slotOf(task).readyAt <= (batch?.since ?? Infinity);
    const next = this.ready.peek();
    if (this.exclusive || (next?.isolation === 'exclusive' && this.held > 0)) return undefined;
    const task = suits(next) ? this.ready.pop() : suits(batch?.unlocked.at(-1)) ? batch?.unlocked.pop() : undefined;
    if (!task) return undefined;
    this.slotOf(task).taken = true;
    this.exclusive = task.isolation === 'exclusive';
    this.held++;
    return task;
  }

  /** Notes that a job's work is in a batch, which may then go on to what follows it. */
  stage(task: Task, batch: Batch): void {
    for (const slot of this.slotOf(task).followers) {
      const count = (batch.staged.get(slot) ?? 0) + 1;
      batch.staged.set(slot, count);
      if (count === slot.waiting) batch.unlocked.push(slot);
    }
  }

  /** Blocks everything that depends on the job. */
  block({ node }: Job, culprit: string): void {
    this.culprits.set(node.id, culprit);
  }

  /** The failed node or test that keeps a job from running. */
  blockerOf({ node }: Job): string | undefined {
    return node.dependsOn.map((id) => this.culprits.get(id)).find(Boolean);
  }

  finish(task: Task, published: boolean): void {
    if (published) this.clock++;
    for (const slot of this.slotOf(task).followers) {
      slot.readyAt = Math.max(slot.readyAt, published ? this.clock : this.slotOf(task).readyAt);
      if (--slot.waiting === 0 && !slot.taken) this.ready.push(slot);
    }
    this.unfinished--;
    this.release();
  }

  /** Puts back a job whose work was undone. */
  giveBack(task: Task): void {
    const slot = this.slotOf(task);
    slot.taken = false;
    if (slot.waiting === 0) this.ready.push(slot);
    this.release();
  }

  /** Resolves when `take` may have something new to give. */
  change(): Promise<void> {
    return new Promise((resolve) => this.sleepers.push(resolve));
  }

  private release(): void {
    this.held--;
    this.exclusive = false;
    for (const wake of this.sleepers.splice(0)) wake();
  }

  private slotOf(task: Task): Slot {
    const slot = this.slots.get(task);
    if (!slot) throw new Error('a task from another schedule');
    return slot;
  }
}
