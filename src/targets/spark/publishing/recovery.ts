import { unlessRefused } from '../../describe-columns.js';
import type { SparkDriver } from '../driver/driver.js';
import { unlessMissing } from '../driver/errors.js';

/** A query that gives a row ending in `value` once a version is published. */
export interface Proof {
  readonly query: string;
  readonly value: string;
}

/**
 * What a draft still has to do, written down before it acts. Data and state cannot commit together, so after a crash
 * the next build looks at the data and finishes the rest.
 */
export interface RecoveryPlan {
  readonly proofs: readonly Proof[];
  /** Comments and properties of the published relations. */
  readonly notes: readonly string[];
  /** Harmless to repeat: a repeated record is the same record. */
  readonly bookkeeping: readonly string[];
  readonly cleanup: readonly string[];
}

/**
 * Records the state if, and only if, the data was published. What is left of the draft goes first, so that a
 * publication that the server is still working on has nothing left to publish.
 */
export async function recover(
  driver: SparkDriver,
  { proofs, notes, bookkeeping, cleanup }: RecoveryPlan,
): Promise<void> {
  // A cleanup or note that is refused now always will be, and must not keep all later builds out.
  for (const statement of cleanup) await driver.query(statement).catch(unlessRefused);
  let isPublished = true;
  for (const { query, value } of proofs) {
    const rows = await driver.rows(query).catch(unlessMissing);
    isPublished &&= rows?.some((row) => row.at(-1) === value) ?? false;
  }
  if (isPublished) {
    for (const note of notes) await driver.query(note).catch(unlessRefused);
    for (const statement of bookkeeping) await driver.query(statement).catch(unlessMissing);
  }
}
