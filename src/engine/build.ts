import { type Diagnostic, fail, hasErrors, onAbort, textOf } from '../diagnostics/index.js';
import { hasRelation } from '../project/index.js';
import type { Session, Warehouse } from '../targets/index.js';
import type { BuildResult } from './events.js';
import { explainError } from './explain-error.js';
import { effectsOf } from './hook-effects.js';
import type { RunOptions, Workspace } from './options.js';
import { ensureAttachedSchemas } from './plan/databases.js';
import { checkSelection, makePlan } from './plan/plan.js';
import { pruneOrphans } from './prune.js';
import { execute } from './run/execute.js';
import { Run } from './run/run.js';
import { runHooks, sessionSetup } from './run-hooks.js';
import { sealIfIntact } from './seal.js';
import { Inventory } from './state/inventory.js';
import { Ownership } from './state/ownership.js';
import { runEntry } from './state/run-record.js';
import { takeSeal } from './state/seal.js';
import { sharingReader } from './state/stamp-reader.js';

/** Throws if the request cannot be met, before any lock is taken. */
export function checkBuild(workspace: Workspace, options: RunOptions): void {
  checkSelection(workspace, options);
  const { capabilities, info } = workspace.target;
  if (options.atomic && !capabilities.atomicPublish) {
    fail(`--atomic is not possible on ${info.type}, which cannot publish several tables in one step`);
  }
}

/** What one who keeps the warehouse open, and so its lock, carries from build to build. */
export interface Kept {
  inventory?: Inventory;
}

/**
 * Builds a selection in a warehouse that is open with the build lock. A failed node is a result, not an exception.
 * Without `kept`, this must be the warehouse's only use between opening and closing, which lets the build seal it.
 */
export async function runBuild(
  workspace: Workspace,
  warehouse: Warehouse,
  request: RunOptions,
  kept?: Kept,
): Promise<BuildResult> {
  const { manifest } = workspace;
  const { project, invocation } = manifest.environment;
  const startedAt = new Date();
  const started = performance.now();
  const diagnostics: Diagnostic[] = [];
  const options: RunOptions = {
    ...request,
    onEvent(event) {
      if (event.event === 'diagnostic') diagnostics.push(event.diagnostic);
      request.onEvent?.(event);
    },
  };

  const session = await warehouse.connect();
  try {
    const isKept = kept?.inventory !== undefined;
    const inventory = kept?.inventory ?? (await Inventory.take(workspace.target, session));
    if (kept) kept.inventory = inventory;
    const hooks = await start(workspace, session, inventory, options);
    const setup = sessionSetup(hooks);
    const { sparesBuilt, sparesCatalog, written } = effectsOf(hooks, workspace, inventory);
    if (!sparesCatalog) await inventory.catalog.refresh(session);
    const isExclusive = warehouse.seal !== undefined;
    const isSealed = takeSeal(warehouse, inventory.state);
    if (sparesBuilt && isSealed) inventory.trustAll();
    else if (!(sparesBuilt && isExclusive && isKept)) inventory.trustNone();
    inventory.forgetOutside((name) => written.has(name));
    inventory.reader = options.threads > 1 ? sharingReader(warehouse, session, setup) : session;
    const planning = () => makePlan(workspace, session, inventory, setup.map(textOf), options, isExclusive);
    const plan = await onAbort(options.signal, () => session.cancel(), planning);
    const relations = plan.jobs.map(({ node }) => node).filter(hasRelation);
    const schemas = [
      ...new Set(
        plan.jobs.flatMap(({ node, reason }) =>
          reason && hasRelation(node) && !node.relation.database ? node.relation.schema : [],
        ),
      ),
    ];
    await ensureSchemas(session, inventory, schemas);
    await ensureAttachedSchemas(workspace, session, plan.jobs);

    const run = new Run(workspace, inventory, plan, options, started);
    const interrupt = () => run.stop('interrupted');
    run.emit({ event: 'planned', nodes: plan.jobs.filter(({ reported }) => reported).length });
    if (options.signal?.aborted) interrupt();
    await onAbort(options.signal, interrupt, () => execute(run, warehouse, setup, session.keepSettings !== undefined));

    run.reportStandingWarnings();
    const interrupted = options.signal?.aborted ?? false;
    const reporting = async (work: () => Promise<void>) => {
      try {
        await work();
      } catch (thrown) {
        for (const diagnostic of explainError(thrown, manifest)) run.emit({ event: 'diagnostic', diagnostic });
      }
    };
    const result = (): BuildResult => {
      const { nodes, tests } = run;
      const failed = hasErrors(diagnostics) || [...nodes, ...tests].some(({ status }) => status === 'failed');
      const ms = Math.round(performance.now() - started);
      return { id: invocation.id, ok: !failed && !interrupted, interrupted, startedAt, ms, nodes, tests, diagnostics };
    };
    await reporting(async () => {
      if (!interrupted) run.pendingEntries.push(...(await plan.reuse.finish(session, plan.freshness)));
    });
    await reporting(async () => {
      if (interrupted || project.onRunEnd.length === 0) return;
      const variables = { schemas, results: [...run.nodes, ...run.tests].map(resultValue) };
      hooks.push(...(await runHooks(manifest, project.onRunEnd, session, inventory.state, variables)));
    });
    await reporting(async () => {
      const stamps = await inventory.newStamps(relations, (record) => plan.reuse.isWorthReading(record, session));
      const owned = await new Ownership(workspace, inventory).newEntries(session);
      const history = runEntry(result(), manifest.environment);
      await inventory.state.write(session, [...run.pendingEntries, ...stamps, ...owned, history]);
      await inventory.state.compact(session);
      if (options.testsOnly || !result().ok) return;
      // Once every view is current, nothing reads the rows of a call that has left the project.
      if (options.selection.size === workspace.graph.nodes.length)
        await pruneOrphans(workspace, session, inventory, { drop: true, only: 'fetch' });
      if (!kept) await sealIfIntact(run, hooks, warehouse, session);
    });
    return result();
  } finally {
    await session.close();
  }
}

/** Readies the warehouse and runs on-run-start. Gives its statements. */
async function start({ manifest, target }: Workspace, session: Session, inventory: Inventory, { signal }: RunOptions) {
  await ensureSchemas(session, inventory, [target.info.schema]);
  await inventory.state.prepare(session);
  if (!inventory.catalog.find(inventory.state.relation)) await inventory.catalog.refresh(session);
  const { onRunStart } = manifest.environment.project;
  const cancel = () => session.cancel();
  return onAbort(signal, cancel, () => runHooks(manifest, onRunStart, session, inventory.state));
}

async function ensureSchemas(session: Session, { catalog }: Inventory, schemas: readonly string[]): Promise<void> {
  const inUse = new Set(catalog.all().map(({ schema }) => schema));
  const others = schemas.filter((schema) => !inUse.has(schema));
  if (others.length > 0) await session.ensureSchemas(others);
}

function resultValue({ id, name, status, reason, ms }: BuildResult['nodes' | 'tests'][number]) {
  return { node: { name, unique_id: id }, status, message: reason, execution_time: ms / 1000 };
}
