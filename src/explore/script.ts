import { compileStatements, type FreeStatement } from '../compile/index.js';
import { type Diagnostic, diagnosticsOf, fail, hasErrors, MappedText, SlsbError } from '../diagnostics/index.js';
import type { Workspace } from '../engine/index.js';
import type { Lookups } from '../render/index.js';
import { codeTokens, type Quoting } from '../sql/index.js';
import type { Session, TableData } from '../targets/index.js';
import type { Parameters } from './binds.js';

export interface RunOptions {
  /** What errors call the SQL, such as the name of its file. */
  readonly name?: string;
  /** Values for `:name`. */
  readonly parameters?: Parameters;
  /** Plain data for `{{ name }}`. */
  readonly variables?: Readonly<Record<string, unknown>>;
  /** Models and snippets that must exist, as with the `--with` directive. */
  readonly with?: readonly string[];
  /** Rows that only this run can read, by table name. */
  readonly tables?: Readonly<Record<string, TableData>>;
  /** Gives `parameters` and `tables` once it is known what the statements name. */
  readonly supply?: (
    script: Script,
    session: () => Promise<Session>,
  ) => Promise<Pick<RunOptions, 'parameters' | 'tables'>>;
  readonly onWarnings?: (warnings: readonly Diagnostic[]) => void;
  /** Source functions use only what is cached. */
  readonly offline?: boolean;
  /** The statements are only planned, so no table counts as changed. */
  readonly planOnly?: boolean;
  /** Cancels the running statement. */
  readonly signal?: AbortSignal;
}

/** A compiled project, which may have errors. */
export interface ScopeProject extends Pick<Workspace, 'manifest' | 'target'> {
  readonly diagnostics: readonly Diagnostic[];
}

/**
 * What a statement leaves on its connection. A `setting` can be repeated on a new one; `lasting` state, such as a
 * prepared statement, cannot.
 */
export type SessionEffect = 'none' | 'setting' | 'begin' | 'end' | 'lasting';

export interface ScriptStatement extends FreeStatement {
  /** It can stand in parentheses, as a subquery. */
  readonly isQuery: boolean;
  readonly createsView: boolean;
  readonly givesRows: 'yes' | 'maybe' | 'no';
  readonly effect: SessionEffect;
  readonly access: 'read' | 'write';
}

export interface Script extends Omit<Awaited<ReturnType<typeof compileStatements>>, 'statements'> {
  readonly project: ScopeProject;
  readonly statements: readonly ScriptStatement[];
}

const QUERY_VERBS = ['select', 'with', 'from', 'values', 'table', 'pivot', 'unpivot', '('];
const OPEN_ENDED_VERBS = ['call', 'pragma', 'execute', 'fetch', 'explain'];

export function sourceOf(sql: string, { name = 'query' }: RunOptions): MappedText {
  return MappedText.fromFile({ path: name, text: sql });
}

/** Renders and expands SQL to plain statements. Errors in the project count only if this fails. */
export async function compileScript(
  project: ScopeProject,
  sql: string,
  options: RunOptions,
  warehouse: Lookups,
): Promise<Script> {
  const { manifest, diagnostics } = project;
  const { registry, environment } = manifest;
  try {
    const unknown = (options.with ?? []).filter((name) => !registry.named(name));
    if (unknown.length > 0)
      throw new SlsbError(unknown.map((name) => registry.unknown({ kind: 'ref', name, span: undefined })));
    const { extensions } = environment.project.rules;
    const { variables } = options;
    const compiled = await compileStatements(manifest, sourceOf(sql, options), { warehouse, extensions, variables });
    return {
      ...compiled,
      project,
      statements: compiled.statements.map((one) => classified(one, project.target.dialect.quoting)),
    };
  } catch (thrown) {
    // A broken file may be why a macro, snippet or metric is unknown.
    throw hasErrors(diagnostics) ? new SlsbError([...diagnosticsOf(thrown), ...diagnostics]) : thrown;
  }
}

/** The script's statement, for work that takes exactly one query. */
export function onlyQuery({ statements }: Script, what: string): ScriptStatement {
  const [first, second] = statements;
  if (first?.isQuery && !second) return first;
  return fail(`${what} must be one query`, { span: (second ?? first)?.sql.spanOf() });
}

function classified(statement: FreeStatement, quoting: Quoting): ScriptStatement {
  const keys = codeTokens(statement.sql.text, quoting).map(({ key }) => key);
  const verb = keys[0] ?? '';
  const mayGiveRows = OPEN_ENDED_VERBS.includes(verb) || keys.includes('returning');
  const effect = effectOf(keys, statement);
  const mayCreateFile = verb === 'attach' && !keys.includes('read_only');
  return {
    ...statement,
    isQuery: statement.readOnly && QUERY_VERBS.includes(verb),
    createsView: verb === 'create' && keys.find((key) => ['view', 'table', 'as'].includes(key)) === 'view',
    givesRows: statement.readOnly ? 'yes' : mayGiveRows ? 'maybe' : 'no',
    effect,
    access: statement.readOnly || (effect === 'setting' && !mayCreateFile) ? 'read' : 'write',
  };
}

function effectOf(keys: readonly string[], { changesSession, sql }: FreeStatement): SessionEffect {
  const [verb = '', second] = keys;
  if (verb === 'begin' || verb === 'start') return 'begin';
  if (['commit', 'end', 'rollback', 'abort'].includes(verb))
    return keys.includes('to') || (keys.includes('chain') && !keys.includes('no')) ? 'none' : 'end';
  if (verb === 'set' && (second === 'local' || second === 'transaction')) return 'none';
  if (verb === 'set' && second === 'variable') return 'lasting';
  if (['set', 'reset', 'use', 'load'].includes(verb)) return 'setting';
  if (verb === 'pragma') return keys.includes('=') || /^(en|dis)able_/.test(second ?? '') ? 'setting' : 'none';
  if (verb === 'attach') return /'(:memory:[^']*)?'/.test(sql.text) ? 'lasting' : 'setting';
  if (verb === 'detach') return 'setting';
  if (verb === 'prepare' || (verb === 'create' && keys.slice(0, 5).includes('secret'))) return 'lasting';
  // The database is asked about temporary tables and views, as they can be dropped again.
  const isRelation = keys.slice(0, 5).some((key) => key === 'table' || key === 'view');
  return changesSession && !isRelation ? 'lasting' : 'none';
}
