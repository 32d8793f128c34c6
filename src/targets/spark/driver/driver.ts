import { setTimeout as sleep } from 'node:timers/promises';
import { MappedText, mapped, type Text } from '../../../diagnostics/index.js';
import type { Cell, Column, QueryResult, Row, RowStream } from '../../../sql/index.js';
import { quoteName, quoteString } from '../../../sql/index.js';
import type { SparkSettings } from '../settings.js';
import { toSparkSql } from '../sql/translate.js';
import { columnOf } from './cells.js';
import { databaseError, isConflict, unlessMissing } from './errors.js';
import { Refusal, ThriftSession } from './thrift-session.js';

const MOST_TRIES = 8;
const CONFLICT_PAUSE_MS = 100;

/** Runs single statements that are quoted by the standard's rules. A refusal is a `DatabaseError`. */
export class SparkDriver {
  private isInSchema = false;

  private constructor(
    private readonly settings: SparkSettings,
    private readonly thriftSession: ThriftSession,
  ) {}

  static async open(settings: SparkSettings): Promise<SparkDriver> {
    const thriftSession = await ThriftSession.open(settings, {
      'spark.sql.session.timeZone': 'UTC',
      'spark.sql.sources.default': 'iceberg',
      ...settings.session,
      // Each session has its own cache of tables, which would hide what the others have published.
      [`spark.sql.catalog.${settings.catalog}.cache-enabled`]: 'false',
      // A string's text stays as it is written.
      'spark.sql.variable.substitute': 'false',
      'spark.sql.parser.escapedStringLiterals': 'false',
    }).catch((thrown: unknown) => rethrow(thrown, MappedText.from('')));
    return new SparkDriver(settings, thriftSession);
  }

  /** Makes unqualified names resolve in the target's schema, as soon as that exists. Says whether it does. */
  async enterSchema(): Promise<boolean> {
    if (this.isInSchema) return true;
    const catalog = quoteName(this.settings.catalog);
    this.isInSchema = Boolean(
      await this.query(`USE ${catalog}.${quoteName(this.settings.schema)}`).catch(unlessMissing),
    );
    if (!this.isInSchema) await this.enterCatalog();
    return this.isInSchema;
  }

  /** Fails if the server has no such catalog, whose name Spark would otherwise take for a schema's. */
  async enterCatalog(): Promise<void> {
    await this.query(`SET CATALOG ${quoteString(this.settings.catalog)}`);
  }

  async stream(statement: Text, parameters?: readonly Cell[]): Promise<RowStream> {
    const text = toSparkSql(statement, parameters);
    const { columns, batches } = await this.execute(text);
    async function* translated() {
      try {
        yield* batches;
      } catch (thrown) {
        rethrow(thrown, text);
      }
    }
    return { columns, batches: translated() };
  }

  async query(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    const { columns, batches } = await this.stream(statement, parameters);
    const pages: (readonly Row[])[] = [];
    for await (const batch of batches) pages.push(batch);
    // Spark gives a statement without a result one column, and no rows.
    const hasNone = pages.length === 0 && columns.length === 1 && columns[0]?.name === 'Result';
    return { columns: hasNone ? [] : columns, rows: pages.flat() };
  }

  async rows(statement: Text): Promise<readonly Row[]> {
    return (await this.query(statement)).rows;
  }

  async describe(query: Text): Promise<Column[]> {
    return (await this.rows(mapped`DESCRIBE QUERY\n${query}`)).map(([name, type]) =>
      columnOf(String(name), String(type)),
    );
  }

  cancel(): Promise<void> {
    return this.thriftSession.cancel();
  }

  close(): Promise<void> {
    return this.thriftSession.close();
  }

  /** Each statement commits by itself, so one that lost to another writer can simply run again. */
  private async execute(text: MappedText): Promise<RowStream> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.thriftSession.execute(text.text);
      } catch (thrown) {
        if (!(thrown instanceof Refusal && isConflict(thrown.message)) || tries === MOST_TRIES) rethrow(thrown, text);
        await sleep(Math.random() * CONFLICT_PAUSE_MS * tries);
      }
    }
  }
}

function rethrow(thrown: unknown, statement: MappedText): never {
  throw thrown instanceof Refusal ? databaseError(thrown.message, statement) : thrown;
}
