import type { FreeStatement, Manifest } from '../compile/index.js';
import { parsePlainScript, type Quoting, readQuery, type Statement } from '../sql/index.js';
import type { Session, Warehouse } from '../targets/index.js';
import type { Run } from './run/run.js';
import type { StampReader } from './state/stamp-reader.js';
import type { State } from './state/store.js';

/** Statements that change the rows and columns of no table but those that they name. */
const WRITING_VERBS = new Set(['insert', 'update', 'delete', 'merge', 'truncate', 'alter', 'drop']);
/** Statements that change those of no table that they do not create. */
const OTHER_VERBS = new Set([
  'create',
  'set',
  'reset',
  'use',
  'load',
  'install',
  'attach',
  'begin',
  'commit',
  'checkpoint',
  'analyze',
]);

/** Whether nothing at all has been written since a build found every relation as the state has it. */
export function isSealed({ seal }: Warehouse, state: State): boolean {
  return seal?.found !== undefined && seal.found === state.get('seal', '');
}

/**
 * Whether the run hooks' statements, and those that templates have run so far, provably left slsb's relations alone.
 * Tables are told apart by their last name only, since a hook may have changed the search path.
 */
export function sparedBuiltRelations(
  hooks: readonly FreeStatement[],
  { environment }: Manifest,
  state: State,
): boolean {
  const texts = [...hooks.map(({ sql }) => sql), ...environment.progress.statements];
  if (texts.length === 0) return true;
  const { quoting } = environment.naming;
  const built = new Set(state.nodes().map(({ relation }) => relation.name.toLowerCase()));
  return texts.every((text) => {
    const { statements, diagnostics } = parsePlainScript(text, quoting);
    return (
      diagnostics.length === 0 &&
      statements.every((one) => namesWritten(one, quoting)?.every((name) => !built.has(name.toLowerCase())))
    );
  });
}

/** Seals the warehouse if every relation is as the state has it. Must be the last write before it is closed. */
export async function sealIfIntact(
  run: Run,
  hooks: readonly FreeStatement[],
  { seal }: Warehouse,
  session: Session,
  reader: StampReader,
): Promise<void> {
  const { inventory, workspace, options } = run;
  const { manifest, graph } = workspace;
  if (!seal || run.ranScripts || !sparedBuiltRelations(hooks, manifest, inventory.state)) return;
  // A whole build has inspected all but the orphans.
  if (options.selection.size === graph.nodes.length) await inventory.inspect(reader, inventory.state.nodes());
  if (inventory.isIntact)
    await seal.set((token) => inventory.state.write(session, [{ kind: 'seal', name: '', body: token }]));
}

/** Nothing if the statement may write to any table, as a table function may. */
function namesWritten(statement: Statement, quoting: Quoting): string[] | undefined {
  if (readQuery(statement.text, quoting).tableFunctions.length > 0) return undefined;
  if (statement.kind === 'create') return [statement.name.text];
  if (statement.kind !== 'other' || statement.readOnly) return [];
  const names = statement.writes.map(({ parts }) => parts.at(-1)?.text ?? '');
  return OTHER_VERBS.has(statement.verb) || (WRITING_VERBS.has(statement.verb) && names.length > 0) ? names : undefined;
}
