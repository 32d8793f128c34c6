import net from 'node:net';
import os from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { error, fail, messageOf, SlsbError } from '../../../diagnostics/index.js';
import { DatabaseError } from '../../database-error.js';
import { type PostgresSettings, type Server, serverName, socketPath } from '../settings.js';
import { passwordFor, sslChoices } from './credentials.js';

const CANCEL_REQUEST_CODE = 80_877_102;
const NO_SSL = 'The server does not support SSL connections';
/** The server is starting, stopping or full, or the network dropped something. */
const PASSING = new Set(['57P01', '57P02', '57P03', '53300', 'ECONNRESET', 'EPIPE', 'EAI_AGAIN']);
const NOT_LISTENING = new Set(['ECONNREFUSED', 'ENOENT']);

interface Route {
  readonly server: Server;
  readonly ssl: ConnectionOptions | false;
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
      const path = socketPath(server);
      const socket = path ? net.connect(path) : net.connect(server.port, server.host);
      socket.setTimeout(2000, () => socket.destroy());
      socket.on('error', () => {}).on('close', () => resolve());
      socket.resume().write(message);
    });
  }

  private async tryRoutes(): Promise<pg.Client | { thrown: unknown; server: Server }> {
    let failure: { thrown: unknown; server: Server } = { thrown: undefined, server: this.settings.servers[0] };
    for (const server of this.route ? [this.route.server] : this.settings.servers) {
      let thrown: unknown;
      for (const ssl of this.route ? [this.route.ssl] : sslChoices(this.settings, server)) {
        try {
          const client = await this.open({ server, ssl });
          this.route = { server, ssl };
          return client;
        } catch (next) {
          if (next instanceof SlsbError) throw next;
          // Of two failures, the one that got further says more.
          const saysLess = messageOf(next) === NO_SSL || (codeOf(next) === '28000' && codeOf(thrown) !== '');
          if (thrown === undefined || !saysLess) thrown = next;
          if (NOT_LISTENING.has(codeOf(next)) || /timeout expired/.test(messageOf(next))) break;
        }
      }
      failure = { thrown, server };
    }
    return failure;
  }

  private async open({ server, ssl }: Route): Promise<pg.Client> {
    if (this.isAbandoned) fail('connecting was cancelled', {}, 'failed');
    const { user, database, parameters, connectTimeoutMs, keepAliveMs } = this.settings;
    const client = new pg.Client({
      ...server,
      user,
      database,
      password: () => passwordFor(this.settings, server),
      ssl: ssl && { ...ssl },
      enableChannelBinding: parameters.channel_binding !== 'disable',
      options: parameters.options,
      application_name: parameters.application_name ?? `slsb (pid ${process.pid} on ${os.hostname()})`,
      connectionTimeoutMillis: connectTimeoutMs,
      keepAlive: true,
      keepAliveInitialDelayMillis: keepAliveMs,
    });
    client.on('error', () => {});
    let bound = false;
    client.connection.once('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      bound = ssl !== false && mechanisms.includes('SCRAM-SHA-256-PLUS');
    });
    this.connecting.add(client);
    try {
      await client.connect();
      if (parameters.channel_binding === 'require' && !bound) {
        fail('channel_binding=require, but the server did not use channel binding', {}, 'failed');
      }
      if (/^(read-write|primary)$/.test(parameters.target_session_attrs ?? '')) {
        const { rows } = await client.query('SHOW transaction_read_only');
        if (rows[0]?.transaction_read_only === 'on') throw new Error('the server is read-only');
      }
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
    return new DatabaseError(error(this.settings.secrets.hide(message), { hint: this.hintFor(code, cause) }));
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

export function codeOf(thrown: unknown): string {
  return thrown instanceof Error && 'code' in thrown && typeof thrown.code === 'string' ? thrown.code : '';
}
