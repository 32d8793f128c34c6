import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf } from '../../diagnostics/index.js';
import type { Environment } from '../request.js';

/** Each file's place in the home folder, and on Windows in `%APPDATA%\postgresql`. */
const PLACES = {
  passfile: ['.pgpass', 'pgpass.conf'],
  service: ['.pg_service.conf', '.pg_service.conf'],
  sslrootcert: ['.postgresql/root.crt', 'root.crt'],
  sslcrl: ['.postgresql/root.crl', 'root.crl'],
  sslcert: ['.postgresql/postgresql.crt', 'postgresql.crt'],
  sslkey: ['.postgresql/postgresql.key', 'postgresql.key'],
} as const;

export type UserFile = keyof typeof PLACES;

/** The file that stands in for a parameter which is not given, if there is one. Windows has the home folder second. */
export function findUserFile(file: UserFile, env: Environment, platform = process.platform): string | undefined {
  const [inHome, inAppData] = PLACES[file];
  const home = env.HOME ?? env.USERPROFILE;
  const places = [
    platform === 'win32' && env.APPDATA && path.join(env.APPDATA, 'postgresql', inAppData),
    home && path.join(home, inHome),
  ];
  return places.find((place): place is string => typeof place === 'string' && fs.existsSync(place));
}

export function readUserFile(file: string, what: string): string {
  try {
    return fs.readFileSync(file, 'utf8').replace(/^\ufeff/, '');
  } catch (thrown) {
    return fail(`cannot read the ${what} ${file}: ${messageOf(thrown)}`);
  }
}
