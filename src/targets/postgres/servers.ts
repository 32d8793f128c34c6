import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { fail } from '../../diagnostics/index.js';
import type { Parameters } from './parameters.js';

const SOCKET_FOLDERS = ['/var/run/postgresql', '/tmp'];

export interface Server {
  /** A name, an address, or the folder of a unix socket. Certificates and the password file are matched with it. */
  readonly host: string;
  /** Where to connect, if not to `host`. */
  readonly address?: string;
  readonly port: number;
}

export function socketPath({ host, address, port }: Server): string | undefined {
  return !address && host.startsWith('/') ? path.join(host, `.s.PGSQL.${port}`) : undefined;
}

export function serverName(server: Server): string {
  const { host, address = host, port } = server;
  return socketPath(server) ?? `${address.includes(':') ? `[${address}]` : address}:${port}`;
}

export function serversOf(parameters: Parameters): [Server, ...Server[]] {
  const listOf = (text: string | undefined) => text?.split(',').map((item) => item.trim()) ?? [];
  const [hosts, addresses, ports] = [listOf(parameters.host), listOf(parameters.hostaddr), listOf(parameters.port)];
  const count = Math.max(hosts.length, addresses.length, 1);
  if (hosts.length > 0 && addresses.length > 0 && hosts.length !== addresses.length) {
    fail(`host names ${hosts.length} PostgreSQL servers, and hostaddr ${addresses.length}`, {
      hint: 'check the URL, PGHOST and PGHOSTADDR',
    });
  }
  if (ports.length > 1 && ports.length !== count) {
    fail(`${ports.length} PostgreSQL ports are given: give one, or one for each host`, {
      hint: 'check the URL and PGPORT',
    });
  }
  const server = (index: number): Server => {
    const port = Number((ports.length === 1 ? ports[0] : ports[index]) || 5432);
    if (!Number.isInteger(port) || port < 1 || port > 65_535) {
      fail('the PostgreSQL port must be a number from 1 to 65535', { hint: 'check the URL and PGPORT' });
    }
    const address = addresses[index] || undefined;
    if (address && !net.isIP(address)) {
      fail(`hostaddr must be a numeric address, and "${address}" is not`, { hint: 'give a name as the host' });
    }
    const hasSocket = (folder: string) => fs.existsSync(socketPath({ host: folder, port }) ?? '');
    const host = hosts[index] || address || (SOCKET_FOLDERS.find(hasSocket) ?? 'localhost');
    if (!address && host.startsWith('@')) {
      fail('unix sockets in the abstract namespace are not supported', { hint: "give a socket's folder as the host" });
    }
    return { host, address, port };
  };
  return [server(0), ...Array.from({ length: count - 1 }, (_, index) => server(index + 1))];
}
