import net from 'node:net';
import os from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { error, fail, messageOf, SlsbError } from '../../../diagnostics/index.js';
import { DatabaseError } from '../../database-error.js';
import { type Server, serverName } from '../servers.js';
import type { PostgresSettings } from '../settings.js';
import { passwordFor, sslChoices } from './credentials.js';
import { watchLogin } from './login.js';
import { endpointOf, ServerSocket } from './socket.js';

const CANCEL_REQUEST_CODE = 80_877_102;
const NO_SSL = 'The server does not support SSL connections';
/** The server is starting, stopping or full, or the network dropped something. */
const PASSING = new Set(['57P01', '57P02', '57P03', '53300', 'ECONNRESET', 'EPIPE', 'EAI_AGAIN']);
const NOT_LISTENING = new Set(['ECONNREFUSED', 'ENOENT']);

/** A server that answers, and is not of the kind that `target_session_attrs` asks for. */
class WrongKind extends Error {}

interface Route {
  readonly server: Server;
  readonly ssl: ConnectionOptions | false;
  /** A value of `target_session_attrs`. */
  readonly kind: string;
}

/** Makes connections. After the first, all go the same way, so that they reach the server that holds the lock. */
export class Connector {
  private route: Route | undefined;
  private readonly connecting = new Set<pg.Client>();
  private isAbandoned = false;

  constructor(private readonly settings: PostgresSettings) {}

  /** `stopped` ends the retries. */
  async connect(stopped: () => boolean): Promise<pg.Client> {
    for (let attempt = 0; ; attempt++) {
      const outcome = await this.tryRoutes();
      if (outcome instanceof pg.Client) return outcome;
      const code = codeOf(outcome.thrown);
      const passing = PASSING.has(code) || /terminated unexpectedly/.test(messageOf(outcome.thrown));
      // A server that never answered gets one more try. One that did is probably restarting.
      const retries = passing || this.route ? this.settings.retries : Math.min(1, this.settings.retries);
      if (!(passing || NOT_LISTENING.has(code)) || attempt >= retries || stopped() || this.isAbandoned) {
        throw this.explain(outcome.thrown, outcome.server);
      }
      await sleep(Math.min(100 * 2 ** attempt, 5000));
    }
  }

  /** Fails the connections that are being made, without waiting for a silent server, and all later ones. */
  abandon(): void {
    this.isAbandoned = true;
    for (const client of this.connecting) client.connection.stream.destroy();
  }

  /** Asks the server to stop what `client` runs. Needs no free connection slot and no login. */
  requestCancel(client: pg.Client): Promise<void> {
    const { processID, secretKey } = client as pg.Client & { processID: number; secretKey: number };
    const server = this.route?.server ?? this.settings.servers[0];
    const message = Buffer.alloc(16);
    for (const [at, value] of [16, CANCEL_REQUEST_CODE, processID, secretKey].entries()) {
      message.writeInt32BE(value, at * 4);
    }
    return new Promise((resolve) => {
      const socket = net.connect(endpointOf(server));
      socket.setTimeout(2000, () => socket.destroy());
      socket.on('error', () => {}).on('close', () => resolve());
      socket.resume().write(message);
    });
  }

  private async tryRoutes(): Promise<pg.Client | { thrown: unknown; server: Server }> {
    let failure: { thrown: unknown; server: Server } = { thrown: undefined, server: this.settings.servers[0] };
    for (const { server, kind } of this.route ? [this.route] : this.candidates()) {
      let thrown: unknown;
      for (const ssl of this.route ? [this.route.ssl] : sslChoices(this.settings, server)) {
        try {
          const client = await this.open({ server, ssl, kind });
          this.route = { server, ssl, kind };
          return client;
        } catch (next) {
          if (next instanceof SlsbError) throw next;
          // Of two failures, the one that got further says more.
          const saysLess = messageOf(next) === NO_SSL || (codeOf(next) === '28000' && codeOf(thrown) !== '');
          if (thrown === undefined || !saysLess) thrown = next;
          if (next instanceof WrongKind || NOT_LISTENING.has(codeOf(next)) || /timeout expired/.test(messageOf(next)))
            break;
        }
      }
      // A server of the wrong kind says less than one that might have been right.
      if (failure.thrown === undefined || !(thrown instanceof WrongKind)) failure = { thrown, server };
    }
    return failure;
  }

  /** The servers to try, in order, each with the kind that it must be. */
  private candidates(): Omit<Route, 'ssl'>[] {
    const { target_session_attrs: wanted = 'any', load_balance_hosts } = this.settings.parameters;
    const servers = this.settings.servers
      .map((server, at) => ({ server, rank: load_balance_hosts === 'random' ? Math.random() : at }))
      .sort((a, b) => a.rank - b.rank);
    const kinds = wanted === 'prefer-standby' ? ['standby', 'any'] : [wanted];
    return kinds.flatMap((kind) => servers.map(({ server }) => ({ server, kind })));
  }

  private async open({ server, ssl, kind }: Route): Promise<pg.Client> {
    if (this.isAbandoned) fail('connecting was cancelled', {}, 'failed');
    const { user, database, parameters, connectTimeoutMs, keepAliveMs } = this.settings;
    const { application_name = parameters.fallback_application_name } = parameters;
    const client = new pg.Client({
      stream: () => new ServerSocket(server),
      // The socket knows where to go. pg only announces this host in the TLS handshake, unless it is an address.
      host: parameters.sslsni === '0' ? '127.0.0.1' : server.host,
      port: server.port,
      user,
      database,
      password: () => passwordFor(this.settings, server),
      ssl: ssl && { ...ssl, host: server.host },
      sslnegotiation: ssl && parameters.sslnegotiation === 'direct' ? 'direct' : 'postgres',
      enableChannelBinding: ssl !== false && parameters.channel_binding !== 'disable',
      options: parameters.options,
      application_name: application_name ?? `slsb (pid ${process.pid} on ${os.hostname()})`,
      connectionTimeoutMillis: connectTimeoutMs,
      keepAlive: parameters.keepalives !== '0',
      keepAliveInitialDelayMillis: keepAliveMs,
    });
    client.on('error', () => {});
    const checkLogin = watchLogin(client.connection, this.settings, ssl !== false);
    this.connecting.add(client);
    try {
      await client.connect();
      checkLogin();
      if (kind !== 'any') await checkKind(client, kind);
      return client;
    } catch (thrown) {
      client.connection.stream.destroy();
      throw thrown;
    } finally {
      this.connecting.delete(client);
    }
  }

  private explain(thrown: unknown, server: Server): DatabaseError {
    const code = codeOf(thrown);
    const cause = NOT_LISTENING.has(code) ? 'connection refused' : messageOf(thrown) || code;
    const message = `cannot connect to PostgreSQL at ${serverName(server)}: ${cause.replace(/^The /, 'the ')}`;
    const hint = thrown instanceof WrongKind ? 'check the hosts, and target_session_attrs' : this.hintFor(code, cause);
    return new DatabaseError(error(this.settings.secrets.hide(message), { hint }));
  }

  private hintFor(code: string, cause: string): string {
    if (code === '28P01') return 'check the user and the password, which comes from the URL, PGPASSWORD or ~/.pgpass';
    if (code === '28000')
      return "check the user's name and sslmode, and that the server's pg_hba.conf lets this user in";
    if (code === '3D000') return `create the database "${this.settings.database}", or name another in the URL`;
    if (code === '42501') return `ask for GRANT CONNECT ON DATABASE "${this.settings.database}"`;
    if (code === '53300') return 'lower --threads: a build takes one connection for each thread, and one for its lock';
    if (cause === NO_SSL) return 'turn SSL on in the server, or use sslmode=prefer on a network that you trust';
    if (/CERT|SIGNATURE/.test(code)) return "check that sslrootcert signed the server's certificate for this host name";
    return 'check that the server is running, and that the host and port are right';
  }
}

async function checkKind(client: pg.Client, wanted: string): Promise<void> {
  const { rows } = await client.query(`SELECT
    CASE WHEN pg_catalog.pg_is_in_recovery() THEN 'standby' ELSE 'primary' END AS role,
    CASE pg_catalog.current_setting('transaction_read_only') WHEN 'on' THEN 'read-only' ELSE 'read-write' END AS access`);
  const { role, access } = rows[0];
  if (wanted !== role && wanted !== access) {
    throw new WrongKind(`the server is a ${access} ${role}, and target_session_attrs asks for ${wanted}`);
  }
}

export function codeOf(thrown: unknown): string {
  return thrown instanceof Error && 'code' in thrown && typeof thrown.code === 'string' ? thrown.code : '';
}
