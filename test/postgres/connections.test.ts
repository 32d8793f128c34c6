import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from 'vitest';
import { Secrets } from '../../src/diagnostics/index.js';
import { findUserFile } from '../../src/targets/postgres/user-files.js';
import { selfSignedCertificate } from '../support/postgres-certificate.js';
import { freePort, PASSWORD, PostgresServer } from '../support/postgres-server.js';
import { TestProject } from '../support/project.js';
import { scratchFolder, uniqueName } from '../support/targets.js';
import { failure, openAt, targetAt } from '../targets/harness.js';

const shared = inject('postgres');
const address = `127.0.0.1:${shared.port}`;
const read = { access: 'read' } as const;
const whoAndHow = 'select current_user, inet_server_addr() is null, ssl from pg_stat_ssl where pid = pg_backend_pid()';
const connect = async (place) => (await (await openAt(place, read)).rows(whoAndHow))[0];
const refusal = (place) => failure(targetAt(place).open(read));

test('PG variables fill in what the URL leaves out', async () => {
  const env = { PGHOST: '127.0.0.1', PGPORT: `${shared.port}`, PGUSER: 'postgres', PGPASSWORD: PASSWORD };
  const db = await openAt({ url: 'postgresql://', env: { ...env, PGOPTIONS: '-c work_mem=5MB' } }, read);
  expect(await db.rows('show work_mem')).toEqual([['5MB']]);
});

test("libpq's variables and parameters for the server's settings hold", async () => {
  const env = { PGTZ: 'Asia/Tokyo', PGDATESTYLE: 'ISO, DMY', PGGEQO: 'off', PGOPTIONS: '-c timezone=UTC' };
  const url = `${shared.url}?fallback_application_name=nightly&keepalives_interval=7&keepalives_count=3`;
  const db = await openAt({ url, env }, read);
  const names = ['timezone', 'geqo', 'application_name', 'tcp_keepalives_interval', 'tcp_keepalives_count'];
  expect(
    await db.rows(`select '01/02/2020'::date::text, ${names.map((name) => `current_setting('${name}')`)}`),
  ).toEqual([['2020-02-01', 'Asia/Tokyo', 'off', 'nightly', '7', '3']]);
});

test('a connection that is set to be read-only builds nothing', async () => {
  const target = targetAt({ url: shared.url, env: { PGOPTIONS: '-c default_transaction_read_only=on' } });
  expect((await failure(target.open({ access: 'build' }))).message).toBe('cannot build: the connection is read-only');
});

test('a service file comes after the URL and before the variables', async () => {
  const [home, system] = [scratchFolder(), scratchFolder()];
  const service = `[other]\nport=1\n\n[shop]\n# prod\nhost=127.0.0.1\nport=${shared.port}\nuser=postgres\npassword=${PASSWORD}\ndbname=nope\n[last]\nhunter2\n`;
  fs.writeFileSync(path.join(home, '.pg_service.conf'), service);
  fs.writeFileSync(path.join(system, 'pg_service.conf'), service);
  for (const where of [
    { HOME: home },
    { PGSYSCONFDIR: system },
    { PGSERVICEFILE: path.join(home, '.pg_service.conf') },
  ]) {
    const env = { ...where, PGSERVICE: 'shop', PGUSER: 'nobody' };
    expect(await connect({ url: 'postgresql:///postgres', env })).toContain('postgres');
  }
  const broken = await failure(() => targetAt({ url: 'postgresql://?service=last', env: { HOME: home } }));
  expect(broken.message).toMatch(/^line 12 of the service file/);
  expect(JSON.stringify(broken)).not.toContain('hunter2');
});

test("on Windows, libpq's files are in APPDATA", () => {
  const env = { APPDATA: scratchFolder(), USERPROFILE: scratchFolder() };
  const [inHome, inAppData] = [path.join(env.USERPROFILE, '.pgpass'), path.join(env.APPDATA, 'postgresql/pgpass.conf')];
  fs.writeFileSync(inHome, '');
  expect(findUserFile('passfile', env, 'win32')).toBe(inHome);
  fs.mkdirSync(path.dirname(inAppData));
  fs.writeFileSync(inAppData, '');
  expect([findUserFile('passfile', env, 'win32'), findUserFile('passfile', env, 'linux')]).toEqual([inAppData, inHome]);
});

test('PGREQUIRESSL requires SSL, unless an sslmode is given', async () => {
  const env = { PGREQUIRESSL: '1' };
  expect((await refusal({ url: shared.url, env })).message).toContain('does not support SSL');
  const place = { url: `${shared.url}?requiressl=1`, env: { PGSSLMODE: 'disable' } };
  expect((await refusal(place)).message).toContain('does not support SSL');
  expect(await connect({ url: `${shared.url}?sslmode=disable`, env })).toContain('postgres');
});

test("a dbt profile's connection parameters hold, also those that dbt does not know", async () => {
  const output = { type: 'postgres', host: '127.0.0.1', port: shared.port, user: 'postgres', password: PASSWORD };
  const outputs = { dev: { ...output, dbname: 'postgres', schema: 'unused', require_auth: 'md5' } };
  const project = new TestProject({
    'dbt_project.yml': 'name: shop\nprofile: shop\n',
    'profiles.yml': JSON.stringify({ shop: { target: 'dev', outputs } }),
    'models/a.sql': 'select 1 as x',
  });
  expect(await project.fails(1)).toContain('require_auth=md5, but');
});

test('requirepeer is refused where it would apply', async () => {
  const url = `postgresql://postgres:${PASSWORD}@/postgres?host=${shared.socketFolder}&port=${shared.port}`;
  const env = { PGREQUIREPEER: 'postgres' };
  expect((await refusal({ url, env })).message).toContain('requirepeer is not supported');
  expect(await connect({ url: shared.url, env })).toContain('postgres');
});

describe('a server that asks for the wrong login', () => {
  const request = (code: number, rest = '') => {
    const message = Buffer.from(`R${'\0'.repeat(8)}${rest}`);
    message.writeInt32BE(message.length - 1, 1);
    message.writeInt32BE(code, 5);
    return message;
  };
  const [scram, cleartext] = [request(10, 'SCRAM-SHA-256\0\0'), request(3)];
  const welcome = Buffer.concat([request(0), Buffer.from('Z\0\0\0\x05I')]);

  test.each([
    ['require_auth=scram-sha-256', [cleartext], /asked for password authentication/],
    ['require_auth=!md5,!password', [request(5, 'salt')], /asked for md5 authentication/],
    ['require_auth=scram-sha-256', [scram, cleartext], /asked for password authentication/],
    ['require_auth=scram-sha-256', [scram, welcome], /did not prove/],
    ['require_auth=!none', [welcome], /asked for no password/],
    ['channel_binding=require', [cleartext], /without channel binding/],
    ['gssencmode=prefer', [request(7)], /GSSAPI or SSPI authentication, which slsb does not support/],
  ])('is not given the password: %s, %#', async (query, answers, message) => {
    const heard: string[] = [];
    const mock = net.createServer((socket) =>
      socket.on('error', () => {}).on('data', (chunk) => socket.write(answers[heard.push(String(chunk)) - 1] ?? '')),
    );
    await once(mock.listen(0, '127.0.0.1'), 'listening');
    const { port } = mock.address() as net.AddressInfo;
    const refused = await refusal({ url: `postgresql://a:hunter2@127.0.0.1:${port}/d?sslmode=disable&${query}` });
    await once(mock.close(), 'close');
    expect(refused.message).toMatch(message);
    expect(heard).toHaveLength(answers.length);
    expect(heard.join()).not.toContain('hunter2');
  });
});

test.each([
  ['1', 'localhost'],
  ['0', false],
])('sslsni=%s announces the host as %s', async (sslsni, announced) => {
  const { certificate: cert, key } = selfSignedCertificate('localhost');
  const mock = tls.createServer({ cert, key }, (socket) => socket.on('error', () => {}).end());
  onTestFinished(() => void mock.close());
  await once(mock.listen(0, '127.0.0.1'), 'listening');
  const { port } = mock.address() as net.AddressInfo;
  const url = `postgresql://a@localhost:${port}/d?hostaddr=127.0.0.1&sslmode=require&sslnegotiation=direct&sslsni=${sslsni}`;
  const [[socket]] = await Promise.all([once(mock, 'secureConnection'), refusal({ url, options: { retries: 0 } })]);
  expect(socket.servername).toBe(announced);
});

describe('beside a standby', () => {
  let standby: PostgresServer;
  beforeAll(async () => {
    standby = await PostgresServer.start({ binaries: shared.binaries, files: { 'standby.signal': '' } });
  });
  afterAll(() => standby.stop());
  const among = (kinds: readonly string[], query: string) => {
    const hosts = kinds.map((kind) => `127.0.0.1:${kind === 'standby' ? standby.port : shared.port}`);
    return { url: `postgresql://postgres:${PASSWORD}@${hosts}/postgres?${query}` };
  };
  const reached = async (place) =>
    (await (await openAt(place, read)).rows('select pg_is_in_recovery()'))[0][0] ? 'standby' : 'primary';

  test.each([
    ['any', ['standby', 'primary'], 'standby'],
    ['primary', ['standby', 'primary'], 'primary'],
    ['read-write', ['standby', 'primary'], 'primary'],
    ['standby', ['primary', 'standby'], 'standby'],
    ['read-only', ['primary', 'standby'], 'standby'],
    ['prefer-standby', ['primary', 'standby'], 'standby'],
    ['prefer-standby', ['primary'], 'primary'],
  ])('target_session_attrs=%s among %j reaches the %s', async (wanted, kinds, kind) => {
    expect(await reached(among(kinds, `target_session_attrs=${wanted}`))).toBe(kind);
  });

  test('a primary is one even if its sessions are read-only', async () => {
    const env = { PGOPTIONS: '-c default_transaction_read_only=on', PGTARGETSESSIONATTRS: 'primary' };
    expect(await reached({ ...among(['standby', 'primary'], ''), env })).toBe('primary');
  });

  test('no server of the right kind is an error, and so is a build on a standby', async () => {
    expect((await refusal(among(['primary'], 'target_session_attrs=standby'))).message).toContain('asks for standby');
    const refused = await failure(targetAt(among(['standby'], '')).open({ access: 'build' }));
    expect(refused.message).toBe('cannot build: the server is a standby');
  });

  test('load_balance_hosts=random reaches both', async () => {
    const seen = new Set<string>();
    for (let tries = 0; tries < 40 && seen.size < 2; tries++) {
      seen.add(await reached(among(['primary', 'standby'], 'load_balance_hosts=random')));
    }
    expect(seen.size).toBe(2);
  });
});

test('a unix socket needs no SSL', async () => {
  const url = `postgresql://postgres:${PASSWORD}@/postgres?host=${shared.socketFolder}&port=${shared.port}&sslmode=require`;
  expect(await connect({ url })).toEqual(['postgres', true, false]);
});

test('several hosts are tried in order', async () => {
  const url = `postgresql://postgres:${PASSWORD}@127.0.0.1:${await freePort()},${address}/postgres`;
  expect(await connect({ url })).toEqual(['postgres', false, false]);
});

test('.pgpass gives the password of the first matching line, unless others may read it', async () => {
  const user = uniqueName('user');
  await (await openAt({ url: shared.url }, { access: 'write' })).rows(`create user ${user} password 'a:b\\c d'`);
  const home = scratchFolder();
  const file = path.join(home, '.pgpass');
  const lines = [
    '\ufeff# comment',
    '',
    `elsewhere:*:*:${user}:no`,
    `127.0.0.1:*:postgres:${user}:a\\:b\\\\c d`,
    '*:*:*:*:no',
  ];
  fs.writeFileSync(file, lines.join('\r\n'), { mode: 0o600 });
  const place = { url: `postgresql://${user}@${address}/postgres`, env: { HOME: home }, secrets: new Secrets() };
  expect(await connect(place)).toContain(user);
  expect(place.secrets.hide('a:b\\c d')).toBe('***');
  expect(await connect({ ...place, env: { PGPASSFILE: file } })).toContain(user);
  fs.chmodSync(file, 0o644);
  expect((await refusal(place)).hint).toContain('chmod 600');
});

test.each([
  [`postgres:hunter2@${address}/postgres`, /password authentication failed/, /PGPASSWORD/],
  [`postgres@${address}/postgres`, /wants a password/, /pgpass/],
  [`postgres:${PASSWORD}@${address}/nope`, /"nope" does not exist/, /create the database/],
  [`postgres:${PASSWORD}@${address}/postgres?sslmode=require`, /does not support SSL/, /sslmode/],
])('a refusal says what to do: %#', async (rest, message, hint) => {
  const refused = await refusal({ url: `postgresql://${rest}` });
  expect(refused).toMatchObject({ message: expect.stringMatching(message), hint: expect.stringMatching(hint) });
  expect(JSON.stringify(refused)).not.toMatch(new RegExp(`hunter2|${PASSWORD}`));
});

test('a closed port is named', async () => {
  const port = await freePort();
  expect(await refusal({ url: `postgresql://a:hunter2@127.0.0.1:${port}/d` })).toMatchObject({
    message: `cannot connect to PostgreSQL at 127.0.0.1:${port}: connection refused`,
    hint: expect.stringContaining('running'),
  });
});

describe('on a server of its own', () => {
  const [ours, other] = [selfSignedCertificate('localhost'), selfSignedCertificate('localhost')];
  let server: PostgresServer;
  let root: string;
  beforeAll(async () => {
    root = scratchFolder();
    fs.writeFileSync(path.join(root, 'ours.crt'), ours.certificate);
    fs.writeFileSync(path.join(root, 'other.crt'), other.certificate);
    fs.writeFileSync(path.join(root, 'good.crl'), ours.revokesAnother);
    fs.mkdirSync(path.join(root, 'lists'));
    fs.writeFileSync(path.join(root, 'lists/0123abcd.r0'), ours.revokesIt);
    fs.writeFileSync(path.join(root, 'bad.crl'), selfSignedCertificate('elsewhere').revokesAnother + ours.revokesIt);
    const client = selfSignedCertificate('postgres');
    const locked = { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: 'open-sesame' } as const;
    fs.writeFileSync(path.join(root, 'client.crt'), client.certificate);
    fs.writeFileSync(path.join(root, 'client.key'), createPrivateKey(client.key).export(locked));
    const rules = [
      'hostnossl template1 all 127.0.0.1/32 reject',
      'hostssl by_certificate all 127.0.0.1/32 cert',
      'host all all 127.0.0.1/32 scram-sha-256',
    ];
    const files = {
      'server.crt': ours.certificate,
      'server.key': ours.key,
      'clients.crt': client.certificate,
      'pg_hba.conf': rules.join('\n'),
    };
    const settings = { ssl: 'on', ssl_ca_file: 'clients.crt' };
    server = await PostgresServer.start({ binaries: shared.binaries, settings, files });
  });
  afterAll(() => server.stop());
  const at = (host: string, rest: string) => ({
    url: `postgresql://postgres:${PASSWORD}@${host}:${server.port}/${rest}`,
    root,
  });

  test.each([
    ['127.0.0.1', 'postgres?sslmode=disable', false],
    ['127.0.0.1', 'postgres?sslmode=allow', false],
    ['127.0.0.1', 'template1?sslmode=allow', true],
    ['127.0.0.1', 'postgres', true],
    ['127.0.0.1', 'postgres?sslmode=require&channel_binding=require', true],
    ['127.0.0.1', 'postgres?sslmode=verify-ca&sslrootcert=ours.crt', true],
    ['localhost', 'postgres?sslmode=verify-full&sslrootcert=ours.crt', true],
    ['localhost', 'postgres?sslmode=verify-full&sslrootcert=ours.crt&sslsni=0', true],
    ['localhost', 'postgres?sslmode=verify-full&sslrootcert=ours.crt&hostaddr=127.0.0.1', true],
    ['db.invalid', 'postgres?sslmode=verify-ca&sslrootcert=ours.crt&hostaddr=127.0.0.1', true],
    ['127.0.0.1', 'postgres?sslmode=require&sslnegotiation=direct&require_auth=scram-sha-256', true],
    ['127.0.0.1', 'postgres?sslmode=verify-ca&sslrootcert=ours.crt&sslcrl=good.crl', true],
    ['127.0.0.1', 'postgres?sslmode=require&sslcertmode=disable&sslcert=missing.crt', true],
    ['127.0.0.1', 'postgres?channel_binding=disable&gssencmode=prefer&client_encoding=utf8&keepalives=0', true],
  ])('%s/%s connects, with SSL: %s', async (host, rest, ssl) => {
    expect(await connect(at(host, rest))).toEqual(['postgres', false, ssl]);
  });

  test.each([
    ['template1?sslmode=disable', /pg_hba.conf rejects/],
    ['postgres?sslmode=disable&channel_binding=require', /channel binding/],
    ['postgres?sslmode=require&sslrootcert=other.crt', /certificate/],
    ['postgres?sslmode=verify-ca', /needs a root certificate/],
    ['postgres?sslmode=verify-ca&sslrootcert=other.crt', /certificate/],
    ['postgres?sslmode=verify-full&sslrootcert=ours.crt', /does not match/],
    ['postgres?sslmode=verify-full&sslrootcert=ours.crt&host=db.invalid&hostaddr=127.0.0.1', /does not match/],
    ['postgres?sslmode=verify-ca&sslrootcert=ours.crt&sslcrl=bad.crl', /revoked/],
    ['postgres?sslmode=verify-ca&sslrootcert=ours.crt&sslcrldir=lists', /revoked/],
    ['postgres?sslmode=verify-ca&sslrootcert=ours.crt&sslcrldir=.', /no revocation list/],
    ['postgres?require_auth=md5', /asked for scram-sha-256/],
    ['postgres?ssl_max_protocol_version=TLSv1.1', /below the least version/],
    ['postgres?sslrootcert=system', /certificate/],
    ['postgres?sslrootcert=missing.crt', /cannot read the root certificate/],
  ])('%s is refused', async (rest, message) => {
    expect((await refusal(at('127.0.0.1', rest))).message).toMatch(message);
  });

  test.each([
    ['ssl_max_protocol_version=tlsv1.2', 'TLSv1.2'],
    ['ssl_min_protocol_version=TLSv1.3', 'TLSv1.3'],
  ])('%s holds', async (query, version) => {
    const db = await openAt(at('127.0.0.1', `postgres?${query}`), read);
    expect(await db.rows('select version from pg_stat_ssl where pid = pg_backend_pid()')).toEqual([[version]]);
  });

  test('a client certificate logs in, unless sslcertmode keeps it back', async () => {
    await (await openAt({ url: server.url }, { access: 'write' })).rows('create database by_certificate');
    const rest = 'by_certificate?sslcert=client.crt&sslkey=client.key&sslpassword=open-sesame&require_auth=none';
    expect(await connect(at('127.0.0.1', rest))).toEqual(['postgres', false, true]);
    const keptBack = await refusal(at('127.0.0.1', `${rest}&sslmode=require&sslcertmode=disable`));
    expect(keptBack.message).toContain('client certificate');
    const wrongPassword = await refusal(at('127.0.0.1', `${rest}&sslpassword=hunter2`));
    expect(wrongPassword.message).toContain('client certificate or key');
  });

  test('a crash leaves the last good table and nothing staged, and the build carries on with its lock', async () => {
    const place = { url: server.url, schema: 'shop' };
    const db = await openAt(place);
    await db.build('a', 'select 1 as x');
    const spec = await db.spec('a', 'select 2 as x');
    const draft = await db.session.draft();
    await draft.create(spec);
    const running = failure(draft.query('select pg_sleep(600)'));
    await server.crash();
    expect(await running).toMatchObject({ transient: true, message: expect.stringContaining('connection') });
    await draft.discard();
    const [rows] = await Promise.all([db.rows('select * from a'), server.resume()]);
    expect(rows).toEqual([[1]]);
    expect(await db.rows("select nspname from pg_namespace where nspname like '\\_slsb%'")).toEqual([]);
    await db.build('a', 'select 3 as x');
    expect(await failure(targetAt(place).open({ access: 'build' }))).toMatchObject({ kind: 'locked' });
  });

  test('a build that lost its lock to another publishes nothing', async () => {
    const place = { url: server.url, schema: 'race' };
    const db = await openAt(place);
    const spec = await db.spec('a', 'select 1 as x');
    const draft = await db.session.draft();
    await draft.create(spec);
    await draft.query("select pg_terminate_backend(pid, 60000) from pg_locks where locktype = 'advisory'");
    await openAt(place);
    expect(await failure(draft.publish([]))).toMatchObject({ kind: 'locked' });
  });
});
