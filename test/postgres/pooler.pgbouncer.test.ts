import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { account, freePort, PASSWORD } from '../support/postgres-server.js';
import { TestProject } from '../support/project.js';
import { postgresTarget, scratchFolder, uniqueName } from '../support/targets.js';
import { failure, openAt, targetAt } from '../targets/harness.js';

const POOLS = {
  session: 'pool_mode=session',
  session_of_one: 'pool_mode=session pool_size=1',
  transaction: 'pool_mode=transaction',
  transaction_of_one: 'pool_mode=transaction pool_size=1',
  transaction_of_two: 'pool_mode=transaction pool_size=2',
  statement: 'pool_mode=statement',
};
const BOUNCERS = {
  usual: '',
  'round robin': 'server_round_robin = 1',
  impatient: 'query_wait_timeout = 3',
  'no reset': 'server_reset_query =',
};
const ports = new Map<string, number>();
const stops: (() => Promise<unknown>)[] = [];

async function startBouncer(settings: string): Promise<number> {
  const [folder, port] = [scratchFolder(), await freePort()];
  const server = `host=127.0.0.1 port=${inject('postgres').port} dbname=postgres`;
  const lines = [
    '[databases]',
    ...Object.entries(POOLS).map(([name, pool]) => `${name} = ${server} ${pool}`),
    '[pgbouncer]',
    ...['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir ='],
    ...['auth_type = scram-sha-256', 'auth_file = users.txt', settings],
  ];
  fs.chmodSync(folder, 0o755);
  fs.writeFileSync(path.join(folder, 'pgbouncer.ini'), `${lines.join('\n')}\n`);
  fs.writeFileSync(path.join(folder, 'users.txt'), `"postgres" "${PASSWORD}"\n`);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn('pgbouncer', ['pgbouncer.ini'], { ...account, cwd: folder, env });
  await new Promise<void>((resolve, reject) => {
    let log = '';
    child.stderr.on('data', (chunk) => {
      log += chunk;
      if (log.includes('process up')) resolve();
    });
    child.on('error', reject).on('exit', () => reject(new Error(`PgBouncer did not start:\n${log}`)));
  });
  stops.push(() => Promise.all([once(child, 'exit'), child.kill('SIGKILL')]));
  return port;
}

beforeAll(async () => {
  for (const [name, settings] of Object.entries(BOUNCERS)) ports.set(name, await startBouncer(settings));
});
afterAll(() => Promise.all(stops.map((stop) => stop())));

const urlOf = (pool: string, bouncer = 'usual') =>
  `postgresql://postgres:${PASSWORD}@127.0.0.1:${ports.get(bouncer)}/${pool}`;

function projectAt(url: string) {
  const files = { 'seeds/s.csv': 'x\n1\n', 'models/a.sql': 'select * from s', 'models/b.sql': 'select * from s' };
  return new TestProject(files, { target: { ...postgresTarget, create: () => ({ url, schema: uniqueName('test') }) } });
}

async function otherClients(url: string, count: number) {
  const clients = Array.from({ length: count }, () => new pg.Client(url));
  await Promise.all(clients.map((client) => client.connect()));
  onTestFinished(async () => void (await Promise.all(clients.map((client) => client.end()))));
  return clients;
}

const TRACES = `select current_setting('search_path') as path, current_setting('transaction_read_only') as read_only,
  (select count(*)::int from pg_locks where locktype = 'advisory') as locks, pg_sleep(0.05)::text as pause`;
const NONE = { path: '"$user", public', read_only: 'off', locks: 0, pause: '' };

test.each(
  ['usual', 'round robin'].flatMap((bouncer) =>
    ['transaction', 'transaction_of_one', 'transaction_of_two', 'statement'].map((pool) => [pool, bouncer]),
  ),
)('the pool %s (%s) is refused, idle or busy, and nothing stays in its sessions', async (pool, bouncer) => {
  const url = urlOf(pool, bouncer);
  const project = projectAt(url);
  expect(await project.fails(1)).toMatch(/pooler in transaction or statement mode.*pool_mode = session/s);
  const others = await otherClients(url, 3);
  const traces = () => Promise.all(others.map(async (client) => (await client.query(TRACES)).rows[0]));
  expect(await traces()).toEqual([NONE, NONE, NONE]);
  for (let times = 0; times < 5; times++) {
    const busy = others.map(async (client) => {
      for (let count = 0; count < times * 10; count++) await client.query('select pg_sleep(random() / 500)');
    });
    expect((await failure(targetAt({ url }).open({ access: 'read' }))).message).toContain('pooler');
    await Promise.all(busy);
  }
  expect(await traces()).toEqual([NONE, NONE, NONE]);
});

test.each(['usual', 'round robin', 'no reset'])(
  'session mode (%s) builds and rebuilds, and frees the lock',
  async (bouncer) => {
    const project = projectAt(urlOf('session', bouncer));
    expect(await project.build()).toEqual(['a', 'b', 's']);
    const direct = await openAt({ url: inject('postgres').url }, { access: 'read' });
    expect(await direct.rows("select pid from pg_locks where locktype = 'advisory'")).toEqual([]);
    expect(await project.build()).toEqual([]);
    project.write({ 'seeds/s.csv': 'x\n2\n' });
    await project.build();
    expect(await project.rows('select * from a')).toEqual([[2]]);
  },
);

test('in session mode, builds exclude each other and a statement can be cancelled', async () => {
  const place = { url: urlOf('session'), schema: uniqueName('test') };
  const db = await openAt(place);
  expect(await failure(targetAt(place).open({ access: 'build' }))).toMatchObject({ kind: 'locked' });
  const running = failure(db.rows('select pg_sleep(600)'));
  await db.session.cancel();
  expect((await running).message).toBe('the statement was cancelled');
});

test('a build in a pool that is too small says so', async () => {
  expect(await projectAt(urlOf('session_of_one', 'impatient')).fails(1)).toContain('the pooler has no free session');
});

test('a query needs only one session of the pool', async () => {
  expect(await projectAt(urlOf('session_of_one')).rows('select 1')).toEqual([[1]]);
});
