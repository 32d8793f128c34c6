import os from 'node:os';
import { fail, type Secrets } from '../../diagnostics/index.js';
import { Options } from '../options.js';
import type { Environment, TargetRequest } from '../request.js';
import { type LoginMethod, loginMethods } from './login-methods.js';
import { checkedValue, PARAMETER_NAMES, type Parameters, SECRET_PARAMETERS, variableOf } from './parameters.js';
import { type Server, serversOf } from './servers.js';
import { readService } from './service-file.js';
import { parseAddress } from './url.js';

const OWN_OPTIONS = ['role', 'search_path', 'settings', 'grants', 'lock_timeout', 'swap_timeout', 'retries'] as const;
/** Variables with which libpq sets the server's settings. */
const SETTING_VARIABLES = { PGTZ: 'timezone', PGDATESTYLE: 'datestyle', PGGEQO: 'geqo' };

type Setting = readonly [name: string, value: string];

export type Grants = Readonly<Record<string, readonly string[]>>;

/** What a connection brings by itself: from `options`, and from the defaults of its role and its database. */
export interface Inherited {
  readonly searchPath: readonly string[];
  /** The part of that path which counts towards fingerprints. */
  readonly chosenPath: readonly string[];
  readonly settings: readonly Setting[];
}

export interface PostgresSettings {
  /** Tried in order. */
  readonly servers: readonly [Server, ...Server[]];
  readonly database: string;
  readonly user: string;
  readonly sslMode: string;
  /** The ways of logging in that the server may ask for. */
  readonly loginMethods: ReadonlySet<LoginMethod>;
  /** All that the options, the URL, the service file and the environment gave, in that order of precedence. */
  readonly parameters: Parameters;
  readonly connectTimeoutMs: number;
  readonly keepAliveMs: number;
  readonly retries: number;
  readonly root: string;
  readonly env: Environment;
  readonly secrets: Secrets;
  readonly schema: string;
  /** Set whenever a warehouse is opened. */
  inherited: Inherited;
  /** Holds `schema`, and follows `inherited` unless the options give a path. */
  readonly searchPath: readonly string[];
  /** The settings that may count towards fingerprints. A later one wins. */
  readonly chosen: readonly Setting[];
  readonly role: string | undefined;
  readonly settings: readonly Setting[];
  readonly grants: Grants;
  /** The longest that one try at a swap may keep readers waiting for its locks. */
  readonly lockTimeoutMs: number;
  /** How long a swap keeps trying. */
  readonly swapTimeoutMs: number;
}

export function readSettings(request: TargetRequest, address: string): PostgresSettings {
  const { env, secrets, root } = request;
  const inUrl = parseAddress(address);
  for (const name of SECRET_PARAMETERS) secrets.add(inUrl[name]);
  const options = new Options('a PostgreSQL target', [...OWN_OPTIONS, ...PARAMETER_NAMES], request.options);
  const inOptions = Object.fromEntries(PARAMETER_NAMES.map((name) => [name, options.text(name)]));
  const parameters = mergeParameters(inOptions, inUrl, request);
  const numbers = new Options('a PostgreSQL connection', PARAMETER_NAMES, parameters);
  const user = parameters.user ?? env.USER ?? systemUser();
  const schema = request.schema ?? 'public';
  const searched = options
    .texts('search_path')
    .flatMap((names) => names.split(',').map(unquoted))
    .map((name) => (name === '$user' ? (options.text('role') ?? user) : name));
  const grants = new Options('grants', Object.keys(options.mapping('grants')), options.mapping('grants'));
  const settings = [...settingsOfParameters(env, numbers), ...options.settings('settings')];
  const pathWith = (own: readonly string[]) => {
    const usual = searched.length > 0 ? searched : [...own, 'public'];
    return [...new Set(request.schemaInPath === 'last' ? [...usual, schema] : [schema, ...usual])];
  };
  return {
    servers: serversOf(parameters),
    database: parameters.dbname ?? user,
    user,
    sslMode: sslModeOf(parameters),
    loginMethods: loginMethods(parameters.require_auth),
    parameters,
    connectTimeoutMs: numbers.milliseconds('connect_timeout') ?? 10_000,
    keepAliveMs: numbers.milliseconds('keepalives_idle') || 30_000,
    retries: options.count('retries') ?? 6,
    root,
    env,
    secrets,
    schema,
    inherited: { searchPath: [], chosenPath: [], settings: [] },
    get searchPath() {
      return pathWith(this.inherited.searchPath);
    },
    get chosen() {
      const path: Setting = ['search_path', pathWith(this.inherited.chosenPath).join()];
      return [path, ...this.inherited.settings, ...settings];
    },
    role: options.text('role'),
    settings,
    grants: Object.fromEntries(Object.keys(options.mapping('grants')).map((key) => [key, grants.texts(key)])),
    // Below the server's default deadlock_timeout of 1 s, so that the swap gives way before a reader is killed.
    lockTimeoutMs: Math.max(1, options.milliseconds('lock_timeout') ?? 750),
    swapTimeoutMs: options.milliseconds('swap_timeout') ?? 60_000,
  };
}

function mergeParameters(inOptions: Parameters, inUrl: Parameters, request: TargetRequest): Parameters {
  const { env, secrets } = request;
  const serviceName = inOptions.service || inUrl.service || env.PGSERVICE;
  const service = serviceName ? readService(serviceName, request) : undefined;
  const layers: (readonly [origin: string, given: Parameters])[] = [
    ["the target's options", inOptions],
    ['the URL', inUrl],
    [service?.file ?? '', service?.parameters ?? {}],
    ...PARAMETER_NAMES.map((name) => {
      const variable = variableOf(name) ?? '';
      return [variable, { [name]: env[variable] }] as const;
    }),
  ];
  const parameters: Parameters = {};
  for (const [origin, given] of layers) {
    for (const name of SECRET_PARAMETERS) secrets.add(given[name]);
    for (const name of PARAMETER_NAMES) {
      const value = given[name];
      if (value) parameters[name] ??= checkedValue(name, value, origin);
    }
    // The old way to write sslmode=require. It gives way to an sslmode from the same place, or an earlier one.
    if (given.requiressl === '1' && parameters.requiressl === '1') parameters.sslmode ??= 'require';
  }
  return parameters;
}

function sslModeOf({ sslmode, sslrootcert, sslnegotiation }: Parameters): string {
  const mode = sslmode ?? (sslrootcert === 'system' ? 'verify-full' : 'prefer');
  if (sslnegotiation === 'direct' && !['require', 'verify-ca', 'verify-full'].includes(mode)) {
    fail(`sslnegotiation=direct cannot be used with sslmode=${mode}`, { hint: 'use sslmode=require or stronger' });
  }
  return mode;
}

function settingsOfParameters(env: Environment, numbers: Options<keyof Parameters>): Setting[] {
  const settings = Object.entries(SETTING_VARIABLES).flatMap(([variable, name]): Setting[] => {
    const value = env[variable];
    return value && value.toLowerCase() !== 'default' ? [[name, value]] : [];
  });
  checkDateStyle(env.PGDATESTYLE);
  // Node fixes these two for its own end of the connection, so they are set for the server's.
  for (const name of ['keepalives_interval', 'keepalives_count'] as const) {
    const count = numbers.count(name);
    if (count !== undefined) settings.push([`tcp_${name}`, String(count)]);
  }
  return settings;
}

/** A style's order of day and month holds. Its way of writing dates cannot, since slsb reads them as ISO. */
function checkDateStyle(style: string | undefined): void {
  if (style === undefined || !/\b(sql|postgres|german)/i.test(style)) return;
  fail(`the date style "${style}" in PGDATESTYLE is not supported: slsb needs dates written as ISO`, {
    hint: 'give only the order of day and month, as in "ISO, DMY"',
  });
}

function unquoted(name: string): string {
  return name.trim().replace(/^"(.*)"$/, '$1');
}

function systemUser(): string {
  try {
    return os.userInfo().username;
  } catch {
    return fail('no PostgreSQL user is given', { hint: 'put one in the URL, or set PGUSER' });
  }
}
