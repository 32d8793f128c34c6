import fs from 'node:fs';
import path from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { fail, messageOf } from '../../../diagnostics/index.js';
import { type PostgresSettings, type Server, socketPath } from '../settings.js';

const OTHERS_MAY_ACCESS = 0o077;

/** From the settings, else from the password file. Asked for only when the server wants one. */
export function passwordFor(settings: PostgresSettings, server: Server): string {
  const { parameters, home, root, database, user } = settings;
  if (parameters.password !== undefined) return parameters.password;
  const file = parameters.passfile ? path.resolve(root, parameters.passfile) : home && path.join(home, '.pgpass');
  let hint = 'put it in the URL, in PGPASSWORD or in ~/.pgpass';
  const stats = file ? fs.statSync(file, { throwIfNoEntry: false }) : undefined;
  if (file && stats?.isFile()) {
    if (process.platform !== 'win32' && stats.mode & OTHERS_MAY_ACCESS) {
      hint = `${file} was ignored because others may read it: run chmod 600 on it`;
    } else {
      const hosts = socketPath(server) ? [server.host, 'localhost'] : [server.host];
      const password = lookUp(read(file, 'password file'), [hosts, [String(server.port)], [database], [user]]);
      settings.secrets.add(password);
      if (password) return password;
      hint = `no line of ${file} matches ${server.host}:${server.port}:${database}:${user}`;
    }
  }
  return fail(`PostgreSQL wants a password for the user "${user}"`, { hint }, 'failed');
}

/** The password on the first line of `host:port:database:user:password` whose fields match or are `*`. */
function lookUp(text: string, wanted: readonly (readonly string[])[]): string | undefined {
  const unescaped = (field: string) => field.replace(/\\(.)/g, '$1');
  for (const line of text.replace(/^\ufeff/, '').split(/\r?\n/)) {
    if (line.startsWith('#')) continue;
    const fields = [...`${line}:`.matchAll(/((?:[^:\\]|\\.)*):/g)].map((match) => match[1] ?? '');
    const matches = wanted.every((values, at) => fields[at] === '*' || values.includes(unescaped(fields[at] ?? '')));
    if (matches && fields[4] !== undefined) return unescaped(fields[4]);
  }
  return undefined;
}

/** The ways to connect, in the order that libpq tries them. `false` is without SSL. */
export function sslChoices(settings: PostgresSettings, server: Server): (ConnectionOptions | false)[] {
  const { sslMode } = settings;
  if (sslMode === 'disable' || socketPath(server)) return [false];
  const secure = tlsOptions(settings);
  if (sslMode === 'allow') return [false, secure];
  return sslMode === 'prefer' ? [secure, false] : [secure];
}

function tlsOptions({ parameters, sslMode, home, root }: PostgresSettings): ConnectionOptions {
  const load = (given: string | undefined, usual: string, what: string) => {
    if (given !== undefined) return read(path.resolve(root, given), what);
    const file = home && path.join(home, '.postgresql', usual);
    return file && fs.existsSync(file) ? read(file, what) : undefined;
  };
  const trustsSystem = parameters.sslrootcert === 'system';
  if (trustsSystem && sslMode !== 'verify-full') fail('sslrootcert=system needs sslmode=verify-full');
  const ca = trustsSystem ? undefined : load(parameters.sslrootcert, 'root.crt', 'root certificate');
  if (sslMode.startsWith('verify') && ca === undefined && !trustsSystem) {
    fail(`sslmode=${sslMode} needs a root certificate`, {
      hint: "name its file with sslrootcert, or trust the system's authorities with sslrootcert=system",
    });
  }
  return {
    ca,
    crl: load(parameters.sslcrl, 'root.crl', 'revocation list'),
    cert: load(parameters.sslcert, 'postgresql.crt', 'client certificate'),
    key: load(parameters.sslkey, 'postgresql.key', 'client key'),
    passphrase: parameters.sslpassword,
    // As in libpq, a root certificate is checked in every mode once there is one.
    rejectUnauthorized: trustsSystem || ca !== undefined,
    ...(sslMode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
}

function read(file: string, what: string): string {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch (thrown) {
    return fail(`cannot read the ${what} ${file}: ${messageOf(thrown)}`);
  }
}
