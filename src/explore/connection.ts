import path from 'node:path';
import { freeScope } from '../compile/index.js';
import { type Diagnostic, fail, onAbort, SlsbError } from '../diagnostics/index.js';
import { explainError, sessionLookups } from '../engine/index.js';
import { readSeed } from '../ingest/seeds/index.js';
import { DatabaseError, type RowStream, type TableData, type Target } from '../targets/index.js';
import { type Answer, answerOf, type Consumed, type Consumer, firstRows, type Limits, lastResult } from './answers.js';
import { execute, type Runner } from './execute.js';
import { type FileOptions, fileWriter, formatOfFile } from './export/file.js';
import { writeWhole } from './export/whole-file.js';
import { type LoadMode, loadTable } from './load-table.js';
import { type Names, readNames } from './names.js';
import type { ProjectView } from './project-view.js';
import { compileScript, onlyQuery, type RunOptions, type ScopeProject, type Script, sourceOf } from './script.js';
import { type Opener, SessionKeeper } from './session-keeper.js';

export interface ConnectionParts {
  readonly target: Target;
  readonly open: Opener;
  readonly project: Pick<ProjectView, 'forSql' | 'whole'>;
  /** Where the paths of files to read and write start. */
  readonly cwd: string;
  readonly onWarnings?: (warnings: readonly Diagnostic[]) => void;
}

export interface QueryOptions extends RunOptions, Limits {
  /** Called as each statement ends, so also for those before one that fails. */
  readonly onAnswer?: (answer: Answer) => void;
}

export interface LoadTableOptions extends Pick<RunOptions, 'signal'> {
  readonly mode?: LoadMode;
}

/** Runs SQL on one target with a project in scope. Calls wait their turn. */
export class Connection {
  readonly target: Target;
  private readonly keeper: SessionKeeper;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly parts: ConnectionParts) {
    this.target = parts.target;
    this.keeper = new SessionKeeper(parts.target, parts.open);
  }

  get inTransaction(): boolean {
    return this.keeper.inTransaction;
  }

  /** Whether a transaction, temporary table or the like keeps others from the database file while nothing runs. */
  get locksFile(): boolean {
    return this.keeper.locksFile;
  }

  /** Gives each statement's result. */
  query(sql: string, options: QueryOptions = {}): Promise<Answer[]> {
    return this.run(sql, options, () => async (statement, database) => {
      const answer = await answerOf(statement, database, options);
      options.onAnswer?.(answer);
      return answer;
    });
  }

  /** Runs every statement, and hands the last result to `read` piece by piece. */
  stream<T>(sql: string, options: RunOptions & Limits, read: (rows: RowStream) => Promise<T>): Promise<Consumed<T>> {
    return this.consume(sql, options, async (open) => read(firstRows(await open(), options.limit)));
  }

  /** Writes the last result to a file, whole or not at all. `value` is the row count; with no result there is no file. */
  async export(sql: string, file: string, options: RunOptions & FileOptions = {}): Promise<Consumed<number>> {
    const format = options.format ?? formatOfFile(file);
    return writeWhole(path.resolve(this.parts.cwd, file), (draft) =>
      this.consume(sql, options, fileWriter(this.target, draft, format, options)),
    );
  }

  /** Loads a file, which is read as a seed is, or rows as a table. Gives the row count. */
  async load(table: string, from: string | TableData, { mode = 'create', signal }: LoadTableOptions = {}) {
    const data = typeof from === 'string' ? await this.readFile(from) : from;
    return this.inTurn(signal, () => loadTable(this.keeper, table, data, mode, signal));
  }

  /** A file's rows, for `load` or the `tables` of a run. The file must stay until they are loaded. */
  async readFile(file: string): Promise<TableData> {
    const { data, warnings } = await readSeed({ path: path.resolve(this.parts.cwd, file), displayPath: file });
    if (warnings.length > 0) this.parts.onWarnings?.(warnings);
    return data;
  }

  names(signal?: AbortSignal): Promise<Names> {
    return this.inTurn(signal, async () =>
      readNames(await this.parts.project.whole(), await this.keeper.session('read', signal)),
    );
  }

  /** The whole project, as its files are now. */
  project(): Promise<ScopeProject> {
    return this.parts.project.whole();
  }

  /** The plain statements that SQL stands for. It connects only if a template asks the warehouse. */
  compile(sql: string, options: RunOptions = {}): Promise<Script> {
    return this.inTurn(options.signal, () => this.script(sql, options));
  }

  /** One query with its templates rendered, and its extensions and snippets left as they are. */
  render(sql: string, options: RunOptions = {}): Promise<string> {
    return this.inTurn(options.signal, async () => {
      const script = await this.script(sql, options);
      onlyQuery(script, 'a snippet');
      const scope = freeScope(script.project.manifest, { ...options, warehouse: this.lookups(options) });
      return (await scope.render(sourceOf(sql, options))).text;
    });
  }

  /** Compiles SQL, and has the runner that `plan` gives run each statement. */
  run<T>(sql: string, options: RunOptions, plan: (script: Script) => Runner<T>): Promise<T[]> {
    return this.inTurn(options.signal, async () => {
      const script = await this.script(sql, options);
      if (script.statements.length === 0) fail('there is no statement to run');
      const supplied = await options.supply?.(script, () => this.keeper.session('read', options.signal));
      const complete = { onWarnings: this.parts.onWarnings, ...options, ...supplied };
      try {
        return await execute(this.keeper, script, complete, plan(script));
      } catch (thrown) {
        if (!(thrown instanceof DatabaseError) || thrown.missingRelation === undefined) throw thrown;
        throw new SlsbError(explainError(thrown, (await this.parts.project.whole()).manifest), 'failed');
      }
    });
  }

  /** Stops what is running. An open transaction is rolled back. */
  async close(): Promise<void> {
    await this.keeper.cancel();
    await this.queue;
    await this.keeper.release();
  }

  private async consume<T>(sql: string, options: RunOptions, consumer: Consumer<T>): Promise<Consumed<T>> {
    const outcome: Consumed<T> = {};
    await this.run(sql, options, (script) => lastResult(script, consumer, outcome));
    return outcome;
  }

  private async script(sql: string, options: RunOptions): Promise<Script> {
    return compileScript(await this.parts.project.forSql(sql, options.with), sql, options, this.lookups(options));
  }

  private lookups({ signal }: RunOptions) {
    return sessionLookups(this.target.dialect, () => this.keeper.session('read', signal));
  }

  private inTurn<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const turn = this.queue.then(async () => {
      let cancelling: Promise<void> | undefined;
      const cancel = () => {
        cancelling = this.keeper.cancel();
      };
      try {
        return await onAbort(signal, cancel, work);
      } catch (thrown) {
        if (signal?.aborted) fail('the statement was cancelled', {}, 'failed');
        throw thrown;
      } finally {
        await cancelling;
        await this.keeper.rest();
      }
    });
    this.queue = turn.catch(() => {});
    return turn;
  }
}
