import { didYouMean, fail } from '../../diagnostics/index.js';

interface Keyword {
  readonly variable?: string;
  /** The values that slsb can honour. Without a list, it honours any. */
  readonly values?: readonly string[];
  /** Why it honours no others, where libpq does. */
  readonly limit?: string;
  /** libpq reads its values in any case. */
  readonly folds?: true;
}

const SWITCH = ['0', '1'];
const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;
const NO_OAUTH = { values: [], limit: 'slsb cannot log in with OAuth' };
const NO_SCRAM_KEYS = { values: [], limit: 'slsb logs in with a password, not with its keys' };

/** Every connection parameter of libpq 18. */
const KEYWORDS = {
  host: { variable: 'PGHOST' },
  hostaddr: { variable: 'PGHOSTADDR' },
  port: { variable: 'PGPORT' },
  dbname: { variable: 'PGDATABASE' },
  user: { variable: 'PGUSER' },
  password: { variable: 'PGPASSWORD' },
  passfile: { variable: 'PGPASSFILE' },
  service: { variable: 'PGSERVICE' },
  options: { variable: 'PGOPTIONS' },
  application_name: { variable: 'PGAPPNAME' },
  fallback_application_name: {},
  client_encoding: {
    variable: 'PGCLIENTENCODING',
    values: ['UTF8', 'UTF-8', 'unicode', 'auto'],
    limit: 'slsb reads and sends text as UTF-8',
    folds: true,
  },
  replication: {
    values: ['0', 'false', 'off', 'no'],
    limit: 'slsb cannot build over a replication connection',
    folds: true,
  },
  target_session_attrs: {
    variable: 'PGTARGETSESSIONATTRS',
    values: ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'],
  },
  load_balance_hosts: { variable: 'PGLOADBALANCEHOSTS', values: ['disable', 'random'] },
  min_protocol_version: { variable: 'PGMINPROTOCOLVERSION', values: ['3.0'], limit: 'slsb speaks protocol 3.0' },
  max_protocol_version: { variable: 'PGMAXPROTOCOLVERSION', values: ['3.0', '3.2', 'latest'] },

  connect_timeout: { variable: 'PGCONNECT_TIMEOUT' },
  keepalives: { values: SWITCH },
  keepalives_idle: {},
  keepalives_interval: {},
  keepalives_count: {},
  tcp_user_timeout: { values: ['0'], limit: 'Node cannot set it on a socket' },

  require_auth: { variable: 'PGREQUIREAUTH' },
  channel_binding: { variable: 'PGCHANNELBINDING', values: ['disable', 'prefer', 'require'] },
  requirepeer: { variable: 'PGREQUIREPEER' },
  scram_client_key: NO_SCRAM_KEYS,
  scram_server_key: NO_SCRAM_KEYS,
  oauth_issuer: NO_OAUTH,
  oauth_client_id: NO_OAUTH,
  oauth_client_secret: NO_OAUTH,
  oauth_scope: NO_OAUTH,
  gssencmode: { variable: 'PGGSSENCMODE', values: ['disable', 'prefer'], limit: 'slsb cannot encrypt with GSSAPI' },
  // These three apply only when a server asks for a GSSAPI login, which is refused then.
  krbsrvname: { variable: 'PGKRBSRVNAME' },
  gsslib: { variable: 'PGGSSLIB' },
  gssdelegation: { variable: 'PGGSSDELEGATION', values: SWITCH },

  sslmode: { variable: 'PGSSLMODE', values: ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] },
  requiressl: { variable: 'PGREQUIRESSL', values: SWITCH },
  sslnegotiation: { variable: 'PGSSLNEGOTIATION', values: ['postgres', 'direct'] },
  sslrootcert: { variable: 'PGSSLROOTCERT' },
  sslcrl: { variable: 'PGSSLCRL' },
  sslcrldir: { variable: 'PGSSLCRLDIR' },
  sslcert: { variable: 'PGSSLCERT' },
  sslkey: { variable: 'PGSSLKEY' },
  sslpassword: {},
  sslcertmode: {
    variable: 'PGSSLCERTMODE',
    values: ['disable', 'allow'],
    limit: 'Node cannot tell whether a server asked for a certificate',
  },
  sslsni: { variable: 'PGSSLSNI', values: SWITCH },
  sslcompression: { variable: 'PGSSLCOMPRESSION', values: ['0'], limit: 'no supported server compresses' },
  sslkeylogfile: { values: [], limit: 'slsb writes no keys to a file' },
  ssl_min_protocol_version: { variable: 'PGSSLMINPROTOCOLVERSION', values: TLS_VERSIONS, folds: true },
  ssl_max_protocol_version: { variable: 'PGSSLMAXPROTOCOLVERSION', values: TLS_VERSIONS, folds: true },
} as const satisfies Record<string, Keyword>;

export type Parameter = keyof typeof KEYWORDS;
export type Parameters = Partial<Record<Parameter, string>>;

export const PARAMETER_NAMES = Object.keys(KEYWORDS) as Parameter[];
export const SECRET_PARAMETERS: readonly Parameter[] = [
  'password',
  'sslpassword',
  'oauth_client_secret',
  'scram_client_key',
  'scram_server_key',
];

export function isParameter(key: string): key is Parameter {
  return Object.hasOwn(KEYWORDS, key);
}

export function variableOf(name: Parameter): string | undefined {
  const keyword: Keyword = KEYWORDS[name];
  return keyword.variable;
}

/** The value as the list spells it. Fails for one that slsb cannot honour; `origin` says where it was given. */
export function checkedValue(name: Parameter, value: string, origin: string): string {
  const { values, limit, folds }: Keyword = KEYWORDS[name];
  if (!values) return value;
  const known = values.find((one) => (folds ? one.toLowerCase() === value.toLowerCase() : one === value));
  if (known !== undefined) return known;
  if (values.length === 0) fail(`${name} in ${origin} is not supported: ${limit}`, { hint: 'remove it' });
  const choices = `use ${values.join(', ').replace(/, (?=[^,]+$)/, ' or ')}`;
  if (limit) fail(`${name}=${value} in ${origin} is not supported: ${limit}`, { hint: `${choices}, or remove it` });
  return fail(`unknown ${name} "${value}" in ${origin}`, { hint: didYouMean(value, values) ?? choices });
}

export function tlsVersion(value: string | undefined): (typeof TLS_VERSIONS)[number] | undefined {
  return TLS_VERSIONS.find((version) => version === value);
}
