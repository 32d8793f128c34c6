import type { OperationHandle, SessionHandle, Status } from 'hive-driver/dist/hive/Types/index.js';
import type { Column, Row, RowStream } from '../../../sql/index.js';
import type { SparkSettings } from '../settings.js';
import { resultColumn, rowsOf } from './cells.js';
import { openTransport, type Transport } from './transport.js';

/** The newest that Spark 3 and 4 speak, in Thrift's numbering. */
const PROTOCOL_V10 = 9;
const STATUS = { error: 3, invalidHandle: 4 };
const STATE = { finished: 2, failed: 5, timedOut: 8 };
const UNDER_WAY = [0, 1, 7];
const FETCH_NEXT = 0;
const PAGE_ROWS = 10_000;

/** What the server said against a request, in its own words. */
export class Refusal extends Error {}

/** One session on a Thrift server, which runs Spark's own SQL, one statement at a time. */
export class ThriftSession {
  /** The statement under way, from the moment it is sent. */
  private running: Promise<OperationHandle | undefined> | undefined;
  private cancelling: Promise<void> | undefined;

  private constructor(
    private readonly settings: SparkSettings,
    private readonly transport: Transport,
    private readonly sessionHandle: SessionHandle,
  ) {}

  static async open(settings: SparkSettings, configuration: Readonly<Record<string, string>>): Promise<ThriftSession> {
    const transport = await openTransport(settings);
    const request = {
      client_protocol: PROTOCOL_V10,
      username: settings.user,
      configuration: Object.fromEntries(Object.entries(configuration).map(([key, to]) => [`set:hiveconf:${key}`, to])),
    };
    try {
      return new ThriftSession(
        settings,
        transport,
        accepted(await transport.call((to) => to.openSession(request))).sessionHandle,
      );
    } catch (thrown) {
      transport.close();
      throw thrown;
    }
  }

  /** Runs a statement to its end. Its rows are fetched page by page, as they are read. */
  async execute(statement: string): Promise<RowStream> {
    const { transport, sessionHandle } = this;
    const starting = transport.call((to) => to.executeStatement({ sessionHandle, statement, runAsync: true }));
    this.running = starting.then((answer) => answer.operationHandle).catch(() => undefined);
    const { operationHandle } = accepted(await starting);
    try {
      await this.completion(operationHandle);
      const { schema } = accepted(await transport.call((to) => to.getResultSetMetadata({ operationHandle })));
      const columns = (schema?.columns ?? []).map(resultColumn);
      return { columns, batches: this.pages(operationHandle, columns) };
    } catch (thrown) {
      await this.release(operationHandle);
      throw thrown;
    }
  }

  /** Goes over a transport of its own, since the server answers one request at a time on each. */
  async cancel(): Promise<void> {
    const operationHandle = await this.running;
    if (!operationHandle) return;
    this.cancelling ??= openTransport(this.settings)
      .then((transport) =>
        transport.call((to) => to.cancelOperation({ operationHandle })).finally(() => transport.close()),
      )
      .then(ignore, ignore)
      .finally(() => {
        this.cancelling = undefined;
      });
    return this.cancelling;
  }

  async close(): Promise<void> {
    await this.cancel();
    await this.transport.call((to) => to.closeSession({ sessionHandle: this.sessionHandle })).catch(ignore);
    this.transport.close();
  }

  /** The server holds each request back until the statement ends, or for some seconds. */
  private async completion(operationHandle: OperationHandle): Promise<void> {
    for (;;) {
      const answer = accepted(await this.transport.call((to) => to.getOperationStatus({ operationHandle })));
      const { operationState = STATE.failed, errorMessage } = answer;
      if (operationState === STATE.finished) return;
      if (operationState === STATE.failed) throw new Refusal(errorMessage ?? 'the statement failed');
      if (operationState === STATE.timedOut) throw new Refusal("the statement ran past the server's time limit");
      if (!UNDER_WAY.includes(operationState)) throw new Refusal('the statement was cancelled');
    }
  }

  /** Spark never sets `hasMoreRows`, and may cap a page, so only an empty one marks the end. */
  private async *pages(operationHandle: OperationHandle, columns: readonly Column[]): AsyncIterable<Row[]> {
    const request = { operationHandle, orientation: FETCH_NEXT, maxRows: PAGE_ROWS };
    try {
      for (;;) {
        const rows = rowsOf(accepted(await this.transport.call((to) => to.fetchResults(request))).results, columns);
        if (rows.length === 0) return;
        yield rows;
      }
    } finally {
      await this.release(operationHandle);
    }
  }

  private async release(operationHandle: OperationHandle): Promise<void> {
    this.running = undefined;
    await this.transport.call((to) => to.closeOperation({ operationHandle })).catch(ignore);
  }
}

function accepted<Answer extends { readonly status: Status }>(answer: Answer): Answer {
  const { statusCode, errorMessage } = answer.status;
  if (statusCode === STATUS.error || statusCode === STATUS.invalidHandle) {
    throw new Refusal(errorMessage ?? 'the server no longer knows this session');
  }
  return answer;
}

function ignore(): void {}
