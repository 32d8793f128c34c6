import type { Step } from '../../compile/index.js';
import { type Diagnostic, hasErrors, SlsbError, type Span } from '../../diagnostics/index.js';
import type { Probe, Queryable } from '../../sql/index.js';
import { DatabaseError, unlessRefused } from '../../targets/index.js';
import type { NodeBuild } from './node-build.js';

/** Runs a step's guards, and throws at the first that fails. Gives their warnings. */
export async function verifyGuards({ guards }: Step, database: Queryable, readData = true): Promise<Diagnostic[]> {
  const probe: Probe = {
    columns: (sql) => database.describe(sql).catch(unlessRefused),
    rows: async (sql) => (await database.query(sql)).rows,
  };
  const warnings: Diagnostic[] = [];
  for (const guard of guards.filter(({ readsData }) => readData || !readsData)) {
    const found = await guard.verify(probe);
    if (hasErrors(found)) throw new SlsbError(found, 'failed');
    warnings.push(...found);
  }
  return warnings;
}

/** Runs SQL that slsb wrote on the user's behalf; an error that has no place of its own gets `span`. */
export async function onBehalfOf<T>(span: Span | undefined, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (thrown) {
    const [diagnostic] = thrown instanceof DatabaseError ? thrown.diagnostics : [];
    if (!(thrown instanceof DatabaseError) || !diagnostic || diagnostic.span || diagnostic.location) throw thrown;
    throw new DatabaseError({ ...diagnostic, span }, thrown.transient, thrown.missingRelation);
  }
}

/** Runs a step's guards in the node's draft. */
export async function verifyStep({ draft, warn }: NodeBuild, step: Step): Promise<void> {
  if (step.guards.length > 0) (await verifyGuards(step, draft)).forEach(warn);
}
