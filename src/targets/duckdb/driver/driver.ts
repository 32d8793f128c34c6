import {
  type DuckDBConnection,
  type DuckDBMaterializedResult,
  type DuckDBResult,
  ResultReturnType,
  StatementType,
} from '@duckdb/node-api';
import { error, MappedText, mapped, type Text, textOf } from '../../../diagnostics/index.js';
import type { Cell, Column, QueryResult, Row, RowStream } from '../../../sql/index.js';
import { codeTokens, embeddable, STANDARD_QUOTING, statementRanges } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import type { DuckDBSettings } from '../settings.js';
import { withAbsoluteNames } from './absolute-names.js';
import { columnsOf, rowsOf } from './cells.js';
import { translateError } from './errors.js';
import { bindable } from './parameters.js';
import type { ProjectPaths } from './project-paths.js';

const INTERRUPT_EVERY_MS = 10;
const WRITING = new Set(['insert', 'update', 'delete', 'merge', 'call']);
const CREATING = [StatementType.CREATE, StatementType.COPY];

/** One connection. Takes mapped text, gives cells, and turns every failure into a `DatabaseError`. */
export class DuckDBDriver {
  private running: Promise<unknown> | undefined;
  private streaming: DuckDBResult | undefined;
  private cancellations = 0;
  private guarded = false;
  private closed = false;

  constructor(
    private readonly connection: DuckDBConnection,
    private readonly settings: DuckDBSettings,
    private readonly paths: ProjectPaths,
    private readonly onClose: () => void,
  ) {}

  /** Runs slsb's own SQL as it is. */
  async execute(statement: Text): Promise<void> {
    await this.use(statement, (connection) => connection.run(textOf(statement)));
  }

  async query(statement: Text, parameters: readonly Cell[] = []): Promise<QueryResult> {
    const placed = this.paths.concern(statement) ? await this.place(statement, parameters) : statement;
    return this.queryAsWritten(placed, parameters);
  }

  /** Leaves paths as they are. */
  async queryAsWritten(statement: Text, parameters: readonly Cell[] = []): Promise<QueryResult> {
    const sent = withAbsoluteNames(statement, this.settings);
    const bound = bindable(parameters);
    return this.use(sent, async (connection) => resultOf(await connection.run(textOf(sent), ...bound)));
  }

  async describe(statement: Text): Promise<Column[]> {
    const placed = this.paths.concern(statement) ? await this.place(statement) : statement;
    const sent = withAbsoluteNames(placed, this.settings);
    return this.use(sent, async (connection) => {
      const prepared = await connection.prepare(textOf(sent));
      try {
        const givesRows = [StatementType.SELECT, StatementType.CALL].includes(prepared.statementType);
        return givesRows ? columnsOf(prepared) : [];
      } finally {
        prepared.destroySync();
      }
    }).catch((thrown: unknown) => this.describeByRunning(statement, thrown));
  }

  async stream(statement: Text, parameters: readonly Cell[] = []): Promise<RowStream> {
    const placed = this.paths.concern(statement) ? await this.place(statement, parameters) : statement;
    const sent = withAbsoluteNames(placed, this.settings);
    const sql = textOf(sent);
    const result = await this.use(sent, async (connection) => {
      if (codeTokens(sql, STANDARD_QUOTING).every(({ key }) => key === ';')) return connection.run(sql);
      return connection.stream(sql, ...bindable(parameters));
    });
    this.streaming = result;
    const givesRows = result.returnType === ResultReturnType.QUERY_RESULT;
    return { columns: givesRows ? columnsOf(result) : [], batches: this.batches(sent, parameters, result) };
  }

  /** Does work on the connection on behalf of `statement`. */
  async use<T>(statement: Text, work: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
    if (this.closed) throw new DatabaseError(error('the connection is closed'));
    // A new statement would end an open stream without letting go of it.
    if (this.streaming) await this.endStream();
    return this.watch(statement, work(this.connection));
  }

  private async watch<T>(statement: Text, running: Promise<T>): Promise<T> {
    this.running = running;
    try {
      return await running;
    } catch (thrown) {
      if (this.guarded) await this.connection.run('ROLLBACK; BEGIN TRANSACTION READ ONLY').catch(() => {});
      throw translateError(thrown, statement);
    } finally {
      if (this.running === running) this.running = undefined;
    }
  }

  /** Keeps the connection in a read-only transaction from here on. */
  async forbidWrites(): Promise<void> {
    await this.execute('BEGIN TRANSACTION READ ONLY');
    this.guarded = true;
  }

  /** A guarded connection never commits, so its draft may write: DuckDB indexes not even a temporary table otherwise. */
  async begin(): Promise<void> {
    await this.execute(this.guarded ? 'ROLLBACK; BEGIN' : 'BEGIN');
  }

  /** Runs `statements`, then commits. Fails if the transaction was aborted, where a bare COMMIT would roll back. */
  commit(statements: readonly string[]): Promise<void> {
    const ending = this.guarded ? 'ROLLBACK; BEGIN TRANSACTION READ ONLY' : 'COMMIT';
    return this.execute([...(statements.length > 0 ? statements : ['SELECT 1']), ending].join('\n;'));
  }

  async rollBack(): Promise<void> {
    await this.cancel();
    await this.execute(this.guarded ? 'ROLLBACK; BEGIN TRANSACTION READ ONLY' : 'ROLLBACK').catch(() => {});
  }

  /** An interrupt that arrives before its statement has started is forgotten, so it is repeated. */
  async cancel(): Promise<void> {
    this.cancellations++;
    const { running } = this;
    if (this.closed || (!running && !this.streaming)) return;
    this.connection.interrupt();
    const timer = setInterval(() => this.connection.interrupt(), INTERRUPT_EVERY_MS);
    await running?.catch(() => {});
    clearInterval(timer);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    const stopped = this.cancel();
    this.closed = true;
    await stopped;
    await this.endStream();
    this.connection.closeSync();
    this.onClose();
  }

  private async place(statement: Text, parameters: readonly Cell[] = []): Promise<Text> {
    const { cancellations } = this;
    const placed = await this.paths.place(statement, parameters, (sql) => this.queryAsWritten(sql));
    if (this.cancellations !== cancellations) throw new DatabaseError(error('the statement was cancelled'));
    return placed;
  }

  private async *batches(sent: Text, parameters: readonly Cell[], result: DuckDBResult): AsyncIterable<readonly Row[]> {
    const { cancellations } = this;
    const givesRows = result.returnType === ResultReturnType.QUERY_RESULT;
    try {
      while (givesRows) {
        const chunk = await this.watch(sent, result.fetchChunk());
        if (hasFailed(result)) await this.explainFailure(sent, parameters, cancellations);
        if (!chunk || chunk.rowCount === 0) return;
        yield rowsOf(chunk);
      }
    } finally {
      if (this.streaming === result) await this.endStream();
    }
  }

  /** A stream that fails midway just ends, and the client library keeps the cause to itself. A second run gives it. */
  private async explainFailure(sent: Text, parameters: readonly Cell[], cancellations: number): Promise<never> {
    if (this.cancellations !== cancellations) throw new DatabaseError(error('the statement was cancelled'));
    const tokens = codeTokens(textOf(sent), STANDARD_QUOTING);
    const last = tokens.slice(statementRanges(tokens).at(-1)?.from);
    if (!last.some(({ key }) => WRITING.has(key))) {
      await this.queryAsWritten(
        mapped`EXPLAIN ANALYZE ${MappedText.from(sent).slice(last[0]?.start ?? 0)}`,
        parameters,
      );
    }
    throw new DatabaseError(error('the query failed after its first rows'));
  }

  /** An unfinished result keeps the file open until it is collected. Reading it to a failure lets go now. */
  private async endStream(): Promise<void> {
    const result = this.streaming;
    this.streaming = undefined;
    if (!result?.isStreaming) return;
    this.connection.interrupt();
    while ((await result.fetchChunk().catch(() => null))?.rowCount);
  }

  /** A PIVOT without a list of values is several statements inside DuckDB, which cannot be prepared. */
  private async describeByRunning(statement: Text, thrown: unknown): Promise<Column[]> {
    if (!(thrown instanceof DatabaseError) || !/cannot prepare multiple statements/i.test(thrown.message)) throw thrown;
    const tokens = codeTokens(textOf(statement), STANDARD_QUOTING);
    const single = tokens.slice(0, -1).every(({ key }) => key !== ';');
    if (!single) throw thrown;
    if ([...WRITING, 'create', 'copy'].includes(tokens[0]?.key ?? '')) return [];
    return [...(await this.query(mapped`SELECT * FROM (${embeddable(statement, STANDARD_QUOTING)}) LIMIT 0`)).columns];
  }
}

function hasFailed(result: DuckDBResult): boolean {
  return result.returnType === ResultReturnType.INVALID;
}

function resultOf(result: DuckDBMaterializedResult): QueryResult {
  if (result.returnType === ResultReturnType.CHANGED_ROWS)
    return { columns: [], rows: [], changed: result.rowsChanged };
  const rows: Row[] = [];
  for (let index = 0, count = result.chunkCount; index < count; index++) rows.push(...rowsOf(result.getChunk(index)));
  if (result.returnType === ResultReturnType.QUERY_RESULT) return { columns: columnsOf(result), rows };
  const count = CREATING.includes(result.statementType) ? rows[0]?.[0] : undefined;
  return typeof count === 'number' ? { columns: [], rows: [], changed: count } : { columns: [], rows: [] };
}
