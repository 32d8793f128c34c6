import net from 'node:net';
import { type Server, socketPath } from '../servers.js';

export function endpointOf(server: Server): net.NetConnectOpts {
  const path = socketPath(server);
  return path ? { path } : { host: server.address ?? server.host, port: server.port };
}

/** Connects to its server whatever pg asks for, because pg has one host for both the socket and TLS. */
export class ServerSocket extends net.Socket {
  constructor(private readonly destination: Server) {
    super();
  }

  override connect(): this {
    return super.connect(endpointOf(this.destination));
  }
}
