import fs from 'node:fs';
import path from 'node:path';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { fail, messageOf } from '../../../diagnostics/index.js';
import { tlsVersion } from '../parameters.js';
import { type Server, socketPath } from '../servers.js';
import type { PostgresSettings } from '../settings.js';
import { findUserFile, readUserFile, type UserFile } from '../user-files.js';

const OTHERS_MAY_ACCESS = 0o077;
const USUAL_PASSFILE = process.platform === 'win32' ? '%APPDATA%\\postgresql\\pgpass.conf' : '~/.pgpass';
const REVOCATION_LIST = /-----BEGIN X509 CRL-----[^-]*-----END X509 CRL-----/g;

/** From the settings, else from the password file. Asked for only when the server wants one. */
export function passwordFor(settings: PostgresSettings, server: Server): string {
  const { parameters, database, user } = settings;
  if (parameters.password !== undefined) return parameters.password;
  const file = fileOf('passfile', settings);
  let hint = `put it in the URL, in PGPASSWORD or in ${file ?? USUAL_PASSFILE}`;
  const stats = file ? fs.statSync(file, { throwIfNoEntry: false }) : undefined;
  if (file && stats?.isFile()) {
    if (process.platform !== 'win32' && stats.mode & OTHERS_MAY_ACCESS) {
      hint = `${file} was ignored because others may read it: run chmod 600 on it`;
    } else {
      const hosts = socketPath(server) ? [server.host, 'localhost'] : [server.host];
      const password = lookUp(readUserFile(file, 'password file'), [hosts, [String(server.port)], [database], [user]]);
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
  for (const line of text.split(/\r?\n/)) {
    if (line.startsWith('#')) continue;
    const fields = [...`${line}:`.matchAll(/((?:[^:\\]|\\.)*):/g)].map((match) => match[1] ?? '');
    const matches = wanted.every((values, at) => fields[at] === '*' || values.includes(unescaped(fields[at] ?? '')));
    if (matches && fields[4] !== undefined) return unescaped(fields[4]);
  }
  return undefined;
}

/** The ways to connect, in the order that libpq tries them. `false` is without SSL. */
export function sslChoices(settings: PostgresSettings, server: Server): (ConnectionOptions | false)[] {
  const { sslMode, parameters } = settings;
  if (parameters.requirepeer && socketPath(server)) {
    fail('requirepeer is not supported: Node cannot tell who listens on a unix socket', {
      hint: 'connect over TCP with sslmode=verify-full, or remove requirepeer and PGREQUIREPEER',
    });
  }
  if (sslMode === 'disable' || socketPath(server)) return [false];
  const secure = tlsOptions(settings);
  if (sslMode === 'allow') return [false, secure];
  return sslMode === 'prefer' ? [secure, false] : [secure];
}

function tlsOptions(settings: PostgresSettings): ConnectionOptions {
  const { parameters, sslMode } = settings;
  const load = (name: UserFile, what: string) => {
    const file = fileOf(name, settings);
    return file && readUserFile(file, what);
  };
  const trustsSystem = parameters.sslrootcert === 'system';
  if (trustsSystem && sslMode !== 'verify-full') fail('sslrootcert=system needs sslmode=verify-full');
  const ca = trustsSystem ? undefined : load('sslrootcert', 'root certificate');
  if (sslMode.startsWith('verify') && ca === undefined && !trustsSystem) {
    fail(`sslmode=${sslMode} needs a root certificate`, {
      hint: "name its file with sslrootcert, or trust the system's authorities with sslrootcert=system",
    });
  }
  const minVersion = tlsVersion(parameters.ssl_min_protocol_version) ?? 'TLSv1.2';
  const maxVersion = tlsVersion(parameters.ssl_max_protocol_version) ?? 'TLSv1.3';
  if (minVersion > maxVersion) fail(`ssl_max_protocol_version is below the least version allowed, ${minVersion}`);
  const identity = parameters.sslcertmode !== 'disable' && {
    cert: load('sslcert', 'client certificate'),
    key: load('sslkey', 'client key'),
    passphrase: parameters.sslpassword,
  };
  // Otherwise the fault would look like a failed handshake, and sslmode=prefer would carry on without SSL.
  try {
    if (identity && (identity.cert || identity.key)) createSecureContext(identity);
  } catch (thrown) {
    fail(`cannot use the client certificate or key: ${messageOf(thrown)}`, {
      hint: 'sslcert and sslkey must be a pair of PEM files, and sslpassword must open the key',
    });
  }
  return {
    minVersion,
    maxVersion,
    ca,
    crl: revocationLists(settings),
    ...identity,
    // As in libpq, a root certificate is checked in every mode once there is one.
    rejectUnauthorized: trustsSystem || ca !== undefined,
    ...(sslMode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
}

/** One by one, because Node reads only the first list of a text. */
function revocationLists(settings: PostgresSettings): string[] {
  const { sslcrl, sslcrldir } = settings.parameters;
  const single = sslcrl || !sslcrldir ? fileOf('sslcrl', settings) : undefined;
  const files = [...(single ? [single] : []), ...(sslcrldir ? listsIn(path.resolve(settings.root, sslcrldir)) : [])];
  return files.flatMap(
    (file) =>
      readUserFile(file, 'revocation list').match(REVOCATION_LIST) ?? fail(`${file} holds no revocation list as PEM`),
  );
}

function listsIn(folder: string): string[] {
  let names: string[];
  try {
    names = fs.readdirSync(folder).filter((name) => /^[\da-f]{8}\.r\d+$/.test(name));
  } catch (thrown) {
    return fail(`cannot read the folder of revocation lists ${folder}: ${messageOf(thrown)}`);
  }
  if (names.length === 0) fail(`there is no revocation list in ${folder}`, { hint: 'run openssl rehash on it' });
  return names.map((name) => path.join(folder, name));
}

function fileOf(name: UserFile, { parameters, root, env }: PostgresSettings): string | undefined {
  const given = parameters[name];
  return given ? path.resolve(root, given) : findUserFile(name, env);
}
