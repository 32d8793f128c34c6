import { didYouMean, fail } from '../../diagnostics/index.js';
import { isParameter, PARAMETER_NAMES, type Parameters } from './parameters.js';

const HOST_AND_PORT = /^(?:\[([\da-f:.%\w]+)\]|([^:[\]]*))(?::(\d*))?$/i;

/** Reads what follows `postgresql://`. No message repeats any of it that could be part of a password. */
export function parseAddress(address: string): Parameters {
  const [, authority = '', database = '', query = ''] = /^([^/?]*)\/?([^?]*)\??(.*)$/s.exec(address) ?? [];
  const at = authority.lastIndexOf('@');
  const [user, password] = at === -1 ? [] : authority.slice(0, at).split(/:(.*)/s);
  const servers = authority
    .slice(at + 1)
    .split(',')
    .map((server) => HOST_AND_PORT.exec(server) ?? malformed());
  if (database.includes('@')) malformed();
  const list = (values: string[]) => (values.some(Boolean) ? values.join(',') : undefined);
  const parameters: Parameters = {
    user: user && decode(user),
    password: password && decode(password),
    host: list(servers.map((server) => decode(server[1] ?? server[2] ?? ''))),
    port: list(servers.map((server) => server[3] ?? '')),
    dbname: decode(database),
  };
  for (const pair of query.split('&').filter(Boolean)) {
    const [key = '', value = ''] = pair.split(/=(.*)/s).map(decode);
    if (isParameter(key)) parameters[key] = value;
    else if (key === 'ssl' && value === 'true') parameters.sslmode = 'require';
    else if (query.includes('@') || /(password|secret|_key)=/.test(query)) malformed();
    else {
      fail(`unknown parameter "${key}" in the PostgreSQL URL`, {
        hint: didYouMean(key, PARAMETER_NAMES) ?? "the parameters are libpq's, such as sslmode and connect_timeout",
      });
    }
  }
  return parameters;
}

/** A `%` that starts no escape stands for itself, as it does for SQLAlchemy. */
function decode(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

function malformed(): never {
  fail('the PostgreSQL URL is malformed', {
    hint: 'write postgresql://user@host:5432/database, and percent-encode any / ? @ or & in a password (/ is %2F)',
  });
}
