import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import hive from 'hive-driver';
import { error, fail, messageOf } from '../../../diagnostics/index.js';
import { DatabaseError } from '../../database-error.js';
import { type SparkSettings, serverName } from '../settings.js';

export type Service = InstanceType<typeof hive.HiveDriver>;
type Request<T> = (service: Service) => Promise<T>;

/** A way to a Thrift server. A failure of the way itself is a `DatabaseError`. */
export interface Transport {
  call<T>(request: Request<T>): Promise<T>;
  close(): void;
}

const { TCLIService, TCLIService_types } = hive.thrift;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 30_000;
const KEEP_ALIVE_MS = 30_000;

/** What went wrong, as Node and Thrift report it. */
interface Fault {
  readonly code?: string;
  readonly statusCode?: number;
  readonly response?: http.IncomingMessage;
}

export function openTransport(settings: SparkSettings): Promise<Transport> {
  return settings.httpPath
    ? Promise.resolve(httpTransport(settings))
    : retrying(settings, () => socketTransport(settings));
}

/** One socket, authenticated by SASL PLAIN. The server ends its sessions when it closes. */
async function socketTransport(settings: SparkSettings): Promise<Transport> {
  const { host, port, user, password } = settings;
  const calls = new PendingCalls();
  const client = new hive.HiveClient(TCLIService, TCLIService_types).on('error', calls.failAll);
  const plain = new hive.auth.PlainTcpAuthentication({ username: user, password });
  let socket: net.Socket | undefined;
  const authentication: Pick<typeof plain, 'authenticate'> = {
    authenticate(transport) {
      const done = plain.authenticate(transport);
      socket = transport.getTransport();
      socket?.on('error', calls.failAll).on('close', () => calls.failAll(new Error('the connection was closed')));
      return done;
    },
  };
  const timer = setTimeout(() => calls.failAll(new Error('it did not answer in time')), settings.connectTimeoutMs);
  const options = settings.tls && { ssl: true, ...tlsOptions(settings) };
  try {
    await calls.guard(client.connect({ host, port, options }, new hive.connections.TcpConnection(), authentication));
  } catch (thrown) {
    socket?.destroy();
    throw thrown;
  } finally {
    clearTimeout(timer);
  }
  socket?.setKeepAlive(true, KEEP_ALIVE_MS);
  const service = new hive.HiveDriver(TCLIService_types, client.getClient());
  return {
    call: (request) =>
      calls.guard(request(service)).catch((thrown: unknown) => {
        const message = `lost the connection to Spark at ${serverName(settings)}: ${messageOf(thrown)}`;
        throw new DatabaseError(error(message), true);
      }),
    close: () => socket?.destroy(),
  };
}

/** Each request gets a client of its own, since Thrift's does not say which request an error belongs to. */
function httpTransport(settings: SparkSettings): Transport {
  const { host, port, user, password = 'anonymous', token, tls, httpPath } = settings;
  const agent = tls ? new https.Agent({ keepAlive: true }) : new http.Agent({ keepAlive: true });
  const secure = tls && tlsOptions(settings);
  const authorization = token ? `Bearer ${token}` : `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
  // A gateway tells by its cookies which server holds the session.
  const cookies = new Map<string, string>();

  async function send<T>(request: Request<T>): Promise<T> {
    const calls = new PendingCalls();
    const client = new hive.HiveClient(TCLIService, TCLIService_types).on('error', calls.failAll);
    const provider = new hive.connections.HttpConnection();
    const headers = { authorization, ...(cookies.size > 0 && { cookie: [...cookies.values()].join('; ') }) };
    const signal = AbortSignal.timeout(settings.connectTimeoutMs);
    const options = { https: Boolean(tls), path: httpPath, headers, nodeOptions: { agent, signal, ...secure } };
    await client.connect({ host, port, options }, provider, { authenticate: async (transport) => transport });
    const connection = provider.getConnection();
    const decode = connection.responseCallback;
    connection.responseCallback = (response: http.IncomingMessage) => {
      for (const [pair = ''] of (response.headers['set-cookie'] ?? []).map((line) => line.split(';'))) {
        cookies.set(pair.split('=')[0] ?? '', pair);
      }
      decode(response);
      // Thrift waits for ever on a body that is not a whole answer.
      response.on('close', () => setImmediate(calls.failAll, new Error('its answer is not Thrift')));
    };
    return calls.guard(request(new hive.HiveDriver(TCLIService_types, client.getClient())));
  }
  return { call: (request) => retrying(settings, () => send(request)), close: () => agent.destroy() };
}

/** Repeats only what the server cannot have acted on, so that no statement runs twice. */
async function retrying<T>(settings: SparkSettings, work: () => Promise<T>): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await work();
    } catch (thrown) {
      const { code, statusCode, response } = thrown as Fault;
      const wasNotTaken = code === 'ECONNREFUSED' || statusCode === 429 || statusCode === 503;
      if (!wasNotTaken || attempt >= settings.retries) throw unreachable(settings, thrown);
      const asked = Number(response?.headers['retry-after']) * 1000;
      await sleep(Math.min(asked || FIRST_PAUSE_MS * 2 ** attempt, LONGEST_PAUSE_MS));
    }
  }
}

function unreachable(settings: SparkSettings, thrown: unknown): DatabaseError {
  const { code = '', statusCode } = thrown as Fault;
  const late = code === 'ABORT_ERR' ? 'it did not answer in time' : undefined;
  const cause = statusCode ? `it answered with HTTP status ${statusCode}` : (late ?? (messageOf(thrown) || code));
  const hint =
    statusCode === 401 || statusCode === 403 || cause.startsWith('Authentication')
      ? 'check the user, and the password or token'
      : /CERT|SIGNATURE/.test(code)
        ? 'name the certificate authority in the option ssl_ca'
        : 'check that its Thrift server runs there, and that the options method and use_ssl match it';
  return new DatabaseError(error(`cannot reach Spark at ${serverName(settings)}: ${cause}`, { hint }));
}

/** The client checks no certificate unless it is told to. */
function tlsOptions({ host, tls }: SparkSettings) {
  const options = { rejectUnauthorized: tls?.verify ?? true, servername: net.isIP(host) ? undefined : host };
  try {
    return { ...options, ca: tls?.caFile ? fs.readFileSync(tls.caFile) : undefined };
  } catch (thrown) {
    return fail(`cannot read the file of the option ssl_ca: ${messageOf(thrown)}`);
  }
}

/** Fails the calls of a broken connection, which Thrift would leave waiting. */
class PendingCalls {
  private readonly waiting = new Set<(cause: unknown) => void>();
  private cause: unknown;

  readonly failAll = (cause: unknown): void => {
    this.cause ??= cause;
    for (const reject of this.waiting) reject(this.cause);
  };

  guard<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.waiting.add(reject);
      work.then(resolve, reject).finally(() => this.waiting.delete(reject));
      if (this.cause) reject(this.cause);
    });
  }
}
