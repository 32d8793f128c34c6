import { randomUUID } from 'node:crypto';
import { type Hooks, isOneStatement, type NodeCode } from '../../compile/index.js';
import { fail, type MappedText, warning } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { codeTokens } from '../../sql/index.js';
import { digest } from '../digest.js';
import { sessionLookups } from '../lookups.js';
import type { Workspace } from '../options.js';
import { continues, refusal } from '../plan/existing.js';
import { type Fingerprint, partsOf, sqlOf } from '../plan/fingerprint.js';
import { isOnlyForOwnRows } from '../plan/increments.js';
import type { Job } from '../plan/job.js';
import { inlinedInputs } from '../plan/moved-views.js';
import type { Turn } from '../reuse/turn.js';
import { Ownership } from '../state/ownership.js';
import type { NodeRecord } from '../state/records.js';
import type { NodeBuild } from '../tables/node-build.js';
import type { Connection } from './connection.js';
import { writesRowsOf } from './hook-writes.js';
import type { Run } from './run.js';
import { materializerFor } from './with-macros.js';

/** Of a UUID, which is cheaper to get than random bytes. These characters hold 62 random bits. */
const VERSION_LENGTH = 17;
/** A reader that has missed more of a table's builds than this is not compared with it. */
const MOST_FOLLOWED = 8;

interface Making extends Pick<NodeBuild, 'fetched' | 'signal' | 'warn'> {
  readonly run: Run;
  readonly job: Job;
  readonly connection: Connection;
  readonly turn: Turn;
}

/** Makes a stale node in the connection's draft, and gives the record to publish with it. */
export async function makeNode(
  { run, job, connection, turn, fetched, signal, warn }: Making,
  node: BuildNode,
  code: NodeCode,
  fingerprint: Fingerprint,
  reason: string,
): Promise<NodeRecord> {
  const { workspace, inventory, options, plan } = run;
  const refused = refusal(node, workspace, inventory, options);
  if (refused) fail(refused.message, refused, 'failed');
  const keepsRows = continues(node, inventory, options);
  const query = node.materialization.hasIncrement ? await queryHash(workspace, node) : undefined;
  const replaced = inventory.state.node(node.relation);
  const earlier = keepsRows ? replaced : undefined;
  const origin = earlier?.origin || query;
  if (origin !== query) {
    const hint = `to remake them, run slsb build --select ${node.name} --full-refresh`;
    const message = `the SQL of "${node.name}" has changed, and its existing rows still follow the old SQL`;
    warn(warning(message, { span: node.span, hint }));
  }

  const afterMaking = await plan.reuse.replacements.begin(node, code, connection, run.maySkip);
  const sight = await turn.before(node, code, fingerprint, !node.fetch && !fingerprint.volatile);
  if (code.after.leaveTransaction) turn.rewrites(node);

  const started = performance.now();
  run.ranScripts ||= !isOneStatement(code);
  if (code.changesSession) await connection.keepSettings();
  await runHooksApart(run, connection, code.before);
  const draft = await connection.draft();
  let hookChangedRows: true | undefined;
  const onHook = (statement: MappedText, changed: number | undefined) => {
    if (query && changed !== 0 && writesRowsOf(workspace, node, statement)) hookChangedRows = true;
  };
  const existing = inventory.catalog.find(node.relation);
  const build = { workspace, node, code, draft, existing, fetched, signal, warn, period: options.period };
  const materialize = materializerFor(code, run, connection, job);
  const rows = await materialize({ ...build, lookups: connection.lookups(), continues: keepsRows }, onHook);
  const ms = Math.round(performance.now() - started);
  const follows = (await afterMaking(rows)) && replaced ? [replaced.version, ...(replaced.follows ?? [])] : undefined;

  // Its readers need no rebuild for an increment that did nothing.
  const isSame = rows === 0 && isOnlyForOwnRows(reason) && isOneStatement(code) && sight.isAsBefore;
  const record: NodeRecord = {
    name: node.name,
    relation: node.relation,
    materialized: node.materialization.name,
    project: new Ownership(workspace, inventory).project,
    protected: node.materialization.keeps && node.config.full_refresh === false,
    continued: keepsRows || undefined,
    hookChangedRows,
    hooksPending: code.after.leaveTransaction || undefined,
    version: isSame && earlier ? earlier.version : randomUUID().slice(-VERSION_LENGTH),
    follows: follows?.slice(0, MOST_FOLLOWED),
    ...partsOf(fingerprint),
    inputs: sight.inputs,
    inlined: inlinedInputs(node, workspace.graph),
    origin,
    reason,
    builtAt: new Date().toISOString(),
    ms,
    rows,
  };
  sight.record(record);
  return record;
}

/** Runs the hooks that asked to run outside the transaction, on a session of their own. */
export async function runHooksApart(
  { workspace }: Run,
  connection: Connection,
  hooks: Hooks | undefined,
): Promise<void> {
  if (!hooks?.leaveTransaction) return;
  await connection.apart(async (session) => {
    const warehouse = sessionLookups(workspace.target.dialect, async () => session);
    const statements = await hooks.statements({ warehouse, transaction: false });
    for (const { text, commentOnly } of statements) if (!commentOnly) await session.query(text);
  });
}

/** Stands for what an incremental model's rows mean, which its filter for new rows is no part of. */
async function queryHash({ manifest, target }: Workspace, node: BuildNode): Promise<string> {
  const sql = node.dynamic ? (node.file?.text ?? '') : sqlOf(await manifest.nodeCode.of(node));
  return digest(codeTokens(sql, target.dialect.quoting).map(({ key, start, end }) => key || sql.slice(start, end)));
}
