import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { error, MappedText, messageOf, SlsbError, type Text, textOf } from '../../../diagnostics/index.js';
import type { Cell, Column, QueryResult, Row, RowStream } from '../../../sql/index.js';
import { codeTokens, STANDARD_QUOTING, statementRanges } from '../../../sql/index.js';
import { batch } from '../../standard-sql.js';
import { builtInType, CELL_PARSERS } from './cells.js';
import type { Connector } from './connector.js';
import {
  CONNECTION_LOST,
  cancelled,
  connectionLost,
  endsConnection,
  hasCode,
  PostgresError,
  translateError,
} from './errors.js';
import { describeFields } from './protocol.js';

const BEGIN = 'BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE';
const ROWS_A_BATCH = 2000;
const CANCEL_EVERY_MS = 250;
const WRITES_ROWS = new Set(['INSERT', 'UPDATE', 'DELETE', 'MERGE', 'COPY']);

export interface DriverOptions {
  /** Who the statements run as, for hints about privileges. */
  readonly role: string;
  /** Runs on each new connection. */
  setUp(client: pg.Client): Promise<void>;
  onClose(): void;
}

/**
 * One connection. Takes mapped text, gives cells, and turns every failure into a `DatabaseError`.
 * A lost connection is made again at the next statement, unless a transaction was lost with it.
 */
export class PostgresDriver {
  /** Counts calls of `cancel`, so that work of several statements can see one that fell between two of them. */
  cancellations = 0;
  private client: pg.Client | undefined;
  private running: Promise<unknown> | undefined;
  private cancelling: Promise<void> | undefined;
  private closed = false;
  private transaction: 'none' | 'announced' | 'open' = 'none';
  private readonly typeNames = new Map<string, string>();

  constructor(
    private readonly connector: Connector,
    private readonly options: DriverOptions,
  ) {}

  get connected(): boolean {
    return this.client !== undefined;
  }

  get inTransaction(): boolean {
    return this.transaction !== 'none';
  }

  /** BEGIN travels with the next statement, which saves a round trip. */
  async begin(): Promise<void> {
    await this.connect();
    this.transaction = 'announced';
  }

  /** Runs `statements`, then commits. Fails if the transaction was aborted, where a bare COMMIT would roll back. */
  async commit(statements: readonly Text[]): Promise<void> {
    await this.send(batch([...(statements.length > 0 ? statements : ['SELECT']), 'COMMIT']), [], true);
    this.transaction = 'none';
  }

  async rollBack(): Promise<void> {
    await this.cancel();
    this.transaction = 'none';
    if (this.client) await this.send('ROLLBACK').catch(() => this.drop());
  }

  async connect(): Promise<pg.Client> {
    if (this.closed) throw new PostgresError(error('the connection is closed'), '');
    if (this.client) return this.client;
    if (this.inTransaction) throw connectionLost('the server closed it', false);
    const { cancellations } = this;
    const stopped = () => this.closed || this.cancellations !== cancellations;
    const client = await this.connector.connect(stopped);
    client.on('error', () => this.drop(client));
    try {
      await this.options.setUp(client);
      if (stopped()) throw cancelled();
    } catch (thrown) {
      this.drop(client);
      throw translateError(thrown, '', this.options.role);
    }
    this.client = client;
    return client;
  }

  /** Does work on the connection on behalf of `statement`. */
  async use<T>(statement: Text, work: (client: pg.Client) => Promise<T>, commits?: boolean): Promise<T> {
    if (this.transaction === 'announced') await this.send('');
    return this.run(statement, work, commits);
  }

  private async run<T>(statement: Text, work: (client: pg.Client) => Promise<T>, commits = !this.inTransaction) {
    if (this.cancelling) await this.cancelling;
    const client = this.client ?? (await this.connect());
    const running = work(client);
    this.running = running;
    try {
      return await running;
    } catch (thrown) {
      if (thrown instanceof SlsbError) throw thrown;
      if (this.client === client && !endsConnection(thrown)) throw translateError(thrown, statement, this.options.role);
      this.drop(client);
      throw connectionLost(messageOf(thrown), commits);
    } finally {
      if (this.running === running) this.running = undefined;
    }
  }

  /** Gives a result for each statement. Without parameters there may be several, all in one round trip. */
  async send(statement: Text, parameters: readonly Cell[] = [], commits?: boolean): Promise<pg.QueryArrayResult[]> {
    // A syntax error stops the whole batch, BEGIN included, so that counts as sent only after a success.
    const begins = this.transaction === 'announced';
    if (begins && parameters.length > 0) await this.send('');
    const sent = begins && parameters.length === 0 ? batch([BEGIN, statement]) : statement;
    const text = textOf(sent);
    if (text.includes('\0')) throw new PostgresError(error('PostgreSQL cannot take a NUL character in SQL'), '');
    const query = { text, values: [...parameters], rowMode: 'array' as const, types: CELL_PARSERS };
    const results = await this.run(sent, (client) => client.query(query), commits);
    if (this.transaction === 'announced') this.transaction = 'open';
    return [results].flat();
  }

  /** The rows of slsb's own look-up, which is repeated if the connection was lost. */
  async read(sql: string, parameters: readonly Cell[] = []): Promise<Row[]> {
    const results = await this.send(sql, parameters, false).catch((thrown: unknown) => {
      if (this.inTransaction || !hasCode(thrown, CONNECTION_LOST)) throw thrown;
      return this.send(sql, parameters, false);
    });
    return results.findLast(({ fields }) => fields.length > 0)?.rows ?? [];
  }

  async query(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    const result = (await this.send(statement, parameters)).at(-1);
    if (!result) return { columns: [], rows: [] };
    const { fields, rows, command, rowCount } = result;
    const wrote = WRITES_ROWS.has(command) || (command === 'SELECT' && fields.length === 0);
    return { columns: await this.columnsOf(fields), rows, ...(wrote && rowCount !== null && { changed: rowCount }) };
  }

  async describe(statement: Text): Promise<Column[]> {
    return this.columnsOf(await this.use(statement, (client) => describeFields(client, textOf(statement)), false));
  }

  async stream(statements: Text, parameters: readonly Cell[] = []): Promise<RowStream> {
    // A cursor takes one statement, and nothing else can be asked while it is open.
    const tokens = codeTokens(textOf(statements), STANDARD_QUOTING);
    const last = statementRanges(tokens).slice(1).at(-1);
    const lastStart = (last && tokens[last.from]?.start) ?? 0;
    const text = MappedText.from(statements);
    if (lastStart > 0) await this.send(text.slice(0, lastStart));
    const statement = text.slice(lastStart);
    const columns = await this.describe(statement);
    if (columns.length > 0) return { columns, batches: this.batches(statement, parameters) };
    await this.send(statement, parameters);
    return { columns, batches: (async function* () {})() };
  }

  /** A request that arrives before its statement has started is forgotten, so it is repeated. */
  async cancel(): Promise<void> {
    this.cancellations++;
    const { running, client } = this;
    if (!running || !client) return;
    const settled = running.catch(() => {});
    this.cancelling ??= (async () => {
      for (let tries = 0; this.running === running; tries++) {
        if (tries === 20) this.drop(client);
        else await this.connector.requestCancel(client);
        await Promise.race([settled, sleep(CANCEL_EVERY_MS, undefined, { ref: false })]);
      }
      this.cancelling = undefined;
    })();
    await this.cancelling;
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    await this.cancel();
    const { client } = this;
    this.client = undefined;
    await client?.end();
    this.options.onClose();
  }

  /** Ends the connection, and with it any transaction. */
  private drop(client = this.client): void {
    if (this.client === client) this.client = undefined;
    client?.connection.stream.destroy();
  }

  private async *batches(statement: Text, parameters: readonly Cell[]): AsyncIterable<readonly Row[]> {
    const { default: Cursor } = await import('pg-cursor');
    const client = await this.connect();
    const { cancellations } = this;
    const config = { rowMode: 'array' as const, types: CELL_PARSERS };
    const cursor = client.query(new Cursor<Row>(statement.toString(), [...parameters], config));
    let failed = false;
    cursor.on('error', () => {
      failed = true;
    });
    try {
      for (;;) {
        if (this.cancellations !== cancellations) throw cancelled();
        if (this.client !== client) throw connectionLost('the server closed it', true);
        const rows = await this.use(statement, () => cursor.read(ROWS_A_BATCH));
        if (rows.length === 0) return;
        yield rows;
      }
    } finally {
      if (!failed && this.client === client) await cursor.close();
    }
  }

  private async columnsOf(fields: readonly pg.FieldDef[]): Promise<Column[]> {
    const keyOf = (field: pg.FieldDef) => `${field.dataTypeID}, ${field.dataTypeModifier}`;
    const typeOf = (field: pg.FieldDef) =>
      (field.dataTypeModifier === -1 && builtInType(field.dataTypeID)?.name) || this.typeNames.get(keyOf(field));
    const unknown = [...new Set(fields.filter((field) => !typeOf(field)).map(keyOf))];
    if (unknown.length > 0) {
      const [names = []] = await this.read(`SELECT ${unknown.map((key) => `format_type(${key})`).join(', ')}`);
      for (const [at, key] of unknown.entries()) this.typeNames.set(key, String(names[at]));
    }
    return fields.map((field) => ({
      name: field.name,
      type: typeOf(field) ?? '',
      category: builtInType(field.dataTypeID)?.category ?? 'other',
    }));
  }
}
