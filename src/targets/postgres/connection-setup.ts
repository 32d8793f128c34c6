import type pg from 'pg';
import { fail } from '../../diagnostics/index.js';
import { quoteName, quoteString } from '../../sql/index.js';
import type { OpenOptions } from '../target.js';
import type { PostgresDialect } from './dialect.js';
import type { Connector } from './driver/connector.js';
import { isPooled, requireOwnSession } from './driver/pooler.js';
import { schemasOfPath } from './introspection/search-path.js';
import type { Inherited, PostgresSettings } from './settings.js';

const OLDEST_SERVER = 15;
/** The one setting that is made before a pooler's mode is known. It is the default, and poolers keep it per client. */
const GREETING = `SET standard_conforming_strings = on;
  SELECT current_setting('server_version') AS version, pg_backend_pid() AS pid`;
const SURVEY = `SELECT current_setting('search_path') AS path, current_user AS role,
  EXISTS (SELECT FROM pg_namespace WHERE nspname = current_user) AS has_schema,
  pg_is_in_recovery() AS is_standby, current_setting('transaction_read_only') = 'on' AS is_read_only,
  (SELECT coalesce(json_agg(ARRAY[lower(name), setting, source]), '[]') FROM pg_settings
    WHERE source IN ('client', 'user', 'database', 'database user', 'global') AND name <> 'search_path') AS settings`;

interface Survey {
  readonly path: string;
  readonly role: string;
  readonly has_schema: boolean;
  readonly is_standby: boolean;
  readonly is_read_only: boolean;
  readonly settings: readonly (readonly [name: string, value: string, source: string])[];
}

/** Readies each connection of a warehouse. The first also shows what they all bring by themselves. */
export class ConnectionSetup {
  isPooled = false;
  private isSurveyed = false;

  constructor(
    private readonly settings: PostgresSettings,
    private readonly dialect: PostgresDialect,
    private readonly access: OpenOptions['access'],
    private readonly connector: Connector,
  ) {}

  async run(client: pg.Client): Promise<void> {
    await this.greet(client);
    const { role, settings } = this.settings;
    const chosen = [
      // The lock's connection idles for a whole build, and the server should notice a client that has gone.
      'SET idle_session_timeout = 0; SET tcp_keepalives_idle = 60; SET tcp_keepalives_interval = 10',
      ...(role ? [`SET ROLE ${quoteName(role)}`] : []),
      ...settings.map(([name, value]) => `SELECT set_config(${quoteString(name)}, ${quoteString(value)}, false)`),
    ];
    const results = await client.query([...chosen, ...(this.isSurveyed ? [] : [SURVEY])].join(';'));
    if (!this.isSurveyed) this.learn([results].flat().at(-1)?.rows[0]);
    const needed = [
      ...this.dialect.sessionStatements(),
      'SET DateStyle = ISO',
      'SET extra_float_digits = 3',
      'SET idle_session_timeout = 0',
      ...(this.access === 'read' ? ['SET default_transaction_read_only = on'] : []),
    ];
    await client.query(needed.join(';'));
    // The queries of a killed client should stop. Not every server's system can tell.
    await client.query('SET client_connection_check_interval = 1000').catch(() => {});
  }

  private async greet(client: pg.Client): Promise<void> {
    const { version, pid } = [await client.query(GREETING)].flat().at(-1)?.rows[0] ?? {};
    const major = Number.parseInt(version, 10);
    if (major < OLDEST_SERVER) {
      fail(`PostgreSQL ${major} is too old: slsb needs ${OLDEST_SERVER} or later`, {}, 'failed');
    }
    if (this.isPooled || !isPooled(client, pid)) return;
    await requireOwnSession(client, pid, () => this.connector.connect(() => false));
    this.isPooled = true;
  }

  private learn(survey: Survey): void {
    if (this.access === 'build' && survey.is_read_only) {
      const [cause, hint] = survey.is_standby
        ? ['the server is a standby', 'name the primary, or list all hosts with target_session_attrs=primary']
        : ['the connection is read-only', 'default_transaction_read_only is on in its options, its role or its server'];
      fail(`cannot build: ${cause}`, { hint }, 'failed');
    }
    this.settings.inherited = inheritedFrom(survey);
    this.isSurveyed = true;
  }
}

function inheritedFrom({ path, role, has_schema, settings }: Survey): Inherited {
  const schemas = schemasOfPath(path, role);
  const isDefault = schemas.length === 2 && schemas[0] === role && schemas[1] === 'public';
  return {
    searchPath: isDefault && !has_schema ? [] : schemas,
    chosenPath: isDefault ? [] : schemas,
    settings: settings.map(([name, value]) => [name, value]),
  };
}
