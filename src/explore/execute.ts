import { type Diagnostic, fail, type Text } from '../diagnostics/index.js';
import { runFetch, verifyGuards } from '../engine/index.js';
import { type Queryable, type Quoting, readQuery } from '../sql/index.js';
import type { Draft, QueryResult, RowStream, Session } from '../targets/index.js';
import { bind } from './binds.js';
import type { RunOptions, Script, ScriptStatement } from './script.js';
import type { SessionKeeper } from './session-keeper.js';
import { WriteLog } from './write-log.js';

/** Runs SQL that may hold `:name` parameters. */
export interface Database extends Queryable {
  stream(statement: Text): Promise<RowStream>;
}

/** Runs one statement, whose guards have passed. */
export type Runner<T> = (statement: ScriptStatement, database: Database, at: number) => Promise<T>;

/** Prepares what a script reads, and hands its statements to `run` in order. */
export async function execute<T>(
  keeper: SessionKeeper,
  script: Script,
  options: RunOptions,
  run: Runner<T>,
): Promise<T[]> {
  const { statements, fetches, project } = script;
  const { parameters = {}, signal } = options;
  const { quoting } = keeper.target.dialect;
  const warn = (warnings: readonly Diagnostic[]) => warnings.length > 0 && options.onWarnings?.(warnings);
  warn(script.warnings);
  refuseViewsOfLoadedRows(script, options);
  // A missing value is found before any statement has run.
  const bound = statements.map((statement) => ({ statement, ...bind(statement.sql, parameters, quoting) }));
  const writes = statements.some(({ access }) => access === 'write');
  const session = await keeper.session(writes ? 'write' : 'read', signal);
  const log = options.planOnly ? undefined : new WriteLog(keeper.target, session);

  const tables = Object.entries(options.tables ?? {});
  const draft = fetches.length + tables.length > 0 ? await startDraft(keeper, session) : undefined;
  const database = binding(session, draft, options, quoting);
  try {
    for (const [name, data] of tables) await draft?.createTemporary(keeper.target.dialect.fold(name), data);
    for (const fetch of fetches) {
      const fetched = await runFetch(project.manifest, fetch, fetch.parameterQuery, async () => database, options);
      warn(fetched.warnings);
      await draft?.createTemporary(fetch.relation.name, fetched.data).finally(fetched.dispose);
    }
    const results: T[] = [];
    for (const [at, { statement, sql, values }] of bound.entries()) {
      warn(await verifyGuards(statement, database));
      if (keeper.mayWrite) await log?.noteStatement(sql, keeper.hasSettings);
      const { effect } = statement;
      // A COMMIT that fails ends its transaction too.
      if (effect === 'end') keeper.record(effect, sql, values);
      results.push(await run(statement, database, at));
      if (!(draft && effect === 'begin')) keeper.record(effect, sql, values);
    }
    if (writes) await draft?.publish([]);
    return results;
  } finally {
    await draft?.discard();
  }
}

function refuseViewsOfLoadedRows({ statements, fetches, project }: Script, { tables = {} }: RunOptions): void {
  const loaded = [...Object.keys(tables), ...fetches.map(({ relation }) => relation.name)].map((name) =>
    name.toLowerCase(),
  );
  for (const { sql } of loaded.length > 0 ? statements.filter(({ createsView }) => createsView) : []) {
    const { relations } = readQuery(sql, project.target.dialect.quoting);
    const read = relations.find(({ parts }) => loaded.includes(parts[0]?.text.toLowerCase() ?? ''));
    if (!read) continue;
    fail('a view cannot read these rows, which are loaded for this run only', {
      span: sql.spanOf(read.start, read.end),
      hint: 'create a table, or make it a model',
    });
  }
}

export function startDraft(keeper: SessionKeeper, session: Session): Promise<Draft> {
  if (!keeper.inTransaction) return session.draft();
  return fail('rows cannot be loaded while a transaction is open', { hint: 'COMMIT or ROLLBACK first' });
}

export function streamOf({ columns, rows }: QueryResult): RowStream {
  async function* batches() {
    if (rows.length > 0) yield rows;
  }
  return { columns, batches: batches() };
}

function binding(session: Session, draft: Draft | undefined, options: RunOptions, quoting: Quoting): Database {
  const bound = (statement: Text) => {
    if (options.signal?.aborted) fail('the statement was cancelled', {}, 'failed');
    return bind(statement, options.parameters ?? {}, quoting);
  };
  async function query(statement: Text) {
    const { sql, values } = bound(statement);
    return (draft ?? session).query(sql, values);
  }
  return {
    query,
    describe: async (statement) => (draft ?? session).describe(bound(statement).sql),
    async stream(statement) {
      if (draft) return streamOf(await query(statement));
      const { sql, values } = bound(statement);
      return session.stream(sql, values);
    },
  };
}
