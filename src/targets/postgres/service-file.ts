import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../diagnostics/index.js';
import type { TargetRequest } from '../request.js';
import { isParameter, type Parameters } from './parameters.js';
import { findUserFile, readUserFile } from './user-files.js';

/** libpq has this folder compiled in. These are Debian's, and that of the project's own RPM packages. */
const SYSTEM_FOLDERS = ['/etc/postgresql-common', '/etc/sysconfig/pgsql'];

/** A service's parameters, from the first file that defines it: the user's, then the system's. */
export function readService(service: string, { env, root }: TargetRequest): { file: string; parameters: Parameters } {
  const own = env.PGSERVICEFILE ? path.resolve(root, env.PGSERVICEFILE) : findUserFile('service', env);
  const system = (env.PGSYSCONFDIR ? [env.PGSYSCONFDIR] : SYSTEM_FOLDERS)
    .map((folder) => path.resolve(root, folder, 'pg_service.conf'))
    .filter((file) => fs.existsSync(file));
  const files = [...(own ? [own] : []), ...system];
  for (const file of files) {
    const parameters = sectionOf(file, service);
    if (parameters) return { file, parameters };
  }
  return fail(`the PostgreSQL service "${service}" is not defined${files.length ? ` in ${files.join(' or ')}` : ''}`, {
    hint: 'name the file that defines it with PGSERVICEFILE',
  });
}

/** No message repeats a line, which may hold a password. */
function sectionOf(file: string, service: string): Parameters | undefined {
  const lines = readUserFile(file, 'service file')
    .split('\n')
    .map((line) => line.trim());
  const start = lines.findIndex((line) => line.startsWith(`[${service}]`));
  if (start === -1) return undefined;
  const parameters: Parameters = {};
  for (const [at, line] of lines.entries()) {
    if (at <= start || line === '' || line.startsWith('#')) continue;
    if (line.startsWith('[')) break;
    const [key = '', value] = line.split(/=(.*)/s);
    if (value === undefined || !isParameter(key) || key === 'service') {
      fail(`line ${at + 1} of the service file ${file} sets no connection parameter`, {
        hint: 'write name=value without spaces; a service cannot name another, or an LDAP server',
      });
    }
    parameters[key] ??= value;
  }
  return parameters;
}
