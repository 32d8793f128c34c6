import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { connect } from './database.mjs';

/** The tests' loopback server, with fsync on as in real use. */
export async function startPostgres() {
  const at = (file) => fileURLToPath(new URL(`../../${file}`, import.meta.url));
  const outfile = at('node_modules/.cache/slsb-bench/postgres-server.mjs');
  await build({ entryPoints: [at('test/support/postgres-server.ts')], outfile, format: 'esm' });
  const { PostgresServer } = await import(pathToFileURL(outfile));
  const server = await PostgresServer.start({ settings: { fsync: 'on' } });
  return { ...postgresAt(server.url), stop: () => server.stop() };
}

/** A server that is already running, and stays so. */
export function postgresAt(url) {
  async function administer(...statements) {
    const admin = await connect(url);
    try {
      for (const statement of statements) await admin.run(statement);
    } finally {
      await admin.close();
    }
  }
  return {
    urlOf: (name) => Object.assign(new URL(url), { pathname: `/${name}` }).href,
    emptyDatabase: (name) =>
      administer(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`, `CREATE DATABASE ${name}`, 'CHECKPOINT'),
    checkpoint: () => administer('CHECKPOINT'),
    stop() {},
  };
}
