import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Secrets, SlsbError } from '../../src/diagnostics/index.js';
import { parseAddress } from '../../src/targets/postgres/url.js';
import { failure, targetAt } from './harness.js';

test.each([
  ['postgresql://ann:hunter2@db.test:6543/shop', {}, { host: 'db.test', port: 6543, user: 'ann', dbname: 'shop' }],
  ['postgres://ann:hun@ter#2@db.test', {}, { host: 'db.test', port: 5432, user: 'ann', dbname: 'ann' }],
  ['postgresql+psycopg2://a%40b@[::1]:1/my%20db', {}, { host: '::1', port: 1, user: 'a@b', dbname: 'my db' }],
  ['postgresql://%2Fsome%2Ffolder/shop?user=a@b', {}, { host: '/some/folder', user: 'a@b' }],
  ['postgresql://ann@/shop?host=/some/folder&port=7', {}, { host: '/some/folder', port: 7 }],
  ['postgresql://', { PGHOST: 'h', PGPORT: '9', PGUSER: 'u', PGDATABASE: 'd' }, { host: 'h', port: 9, dbname: 'd' }],
  ['postgresql://ann@mine/shop', { PGHOST: 'h', PGUSER: 'u' }, { host: 'mine', user: 'ann' }],
])('%s', (url, env, attributes) => {
  const { info } = targetAt({ url, env });
  expect(info).toMatchObject({ type: 'postgres', schema: 'public', attributes });
  expect(JSON.stringify(info)).not.toMatch(/hun/);
});

test.each([
  [{ url: 'host=x password=hunter2' }, /not a database URL/, /duckdb:\/\/\//],
  [{ url: 'postgress://a:hunter2@h/d' }, /unknown kind of database/, /did you mean "postgres/],
  [{ url: 'postgresql://a:hunter2/x@h/d' }, /malformed/, /percent-encode/],
  [{ url: 'postgresql://a:12/hunter2@h/d' }, /malformed/, /percent-encode/],
  [{ url: 'postgresql://a:12?hunter2@h/d' }, /malformed/, /percent-encode/],
  [{ url: 'postgresql://h/d?password=a&hunter2' }, /malformed/, /percent-encode/],
  [{ url: 'postgresql://a:hunter2@h:99999/d' }, /port/, /PGPORT/],
  [{ url: 'postgresql://a:hunter2@h/d?sslmod=require' }, /unknown parameter/, /"sslmode"/],
  [{ url: 'postgresql://h/d?sslmode=required' }, /unknown sslmode/, /"require"/],
  [{ url: 'postgresql://h/d?target_session_attrs=master' }, /unknown target_session_attrs/, /primary/],
  [{ url: 'postgresql://h/d?channel_binding=required' }, /unknown channel_binding/, /"require"/],
  [{ url: 'postgresql://h/d?gssencmode=require' }, /gssencmode=require in the URL is not supported/, /prefer/],
  [{ url: 'postgresql://h/d', env: { PGGSSENCMODE: 'require' } }, /in PGGSSENCMODE is not supported/, /prefer/],
  [{ url: 'postgresql://h/d', env: { PGSSLCERTMODE: 'require' } }, /in PGSSLCERTMODE is not supported/, /allow/],
  [{ url: 'postgresql://h/d', env: { PGCLIENTENCODING: 'LATIN1' } }, /UTF-8/, /UTF8/],
  [{ url: 'postgresql://h/d', env: { PGMINPROTOCOLVERSION: '3.2' } }, /protocol 3.0/, /3.0/],
  [{ url: 'postgresql://h/d', env: { PGDATESTYLE: 'German' } }, /in PGDATESTYLE is not supported/, /DMY/],
  [{ url: 'postgresql://h/d?oauth_client_secret=hunter2' }, /OAuth/, /remove/],
  [{ url: 'postgresql://h/d?replication=database' }, /replication connection/, /remove/],
  [{ url: 'postgresql://h/d?tcp_user_timeout=5' }, /not supported/, /remove/],
  [{ url: 'postgresql://h/d?require_auth=scram' }, /unknown method/, /scram-sha-256/],
  [{ url: 'postgresql://h/d?require_auth=md5,!password' }, /cannot mix/, /^$/],
  [{ url: 'postgresql://h/d?sslnegotiation=direct' }, /sslmode=prefer/, /require/],
  [{ url: 'postgresql://h/d?hostaddr=db.test' }, /numeric address/, /host/],
  [{ url: 'postgresql://h,i/d?hostaddr=127.0.0.1' }, /2 PostgreSQL servers, and hostaddr 1/, /PGHOSTADDR/],
  [{ url: 'postgresql://h,i,j/d?port=1,2' }, /one for each host/, /PGPORT/],
  [
    { url: 'postgresql://h/d', env: { PGSERVICE: 'nope', PGSYSCONFDIR: 'test' } },
    /"nope" is not defined/,
    /PGSERVICEFILE/,
  ],
  [{ url: 'postgresql://h/d', options: { lock_timout: 1 } }, /unknown option/, /"lock_timeout"/],
  [{ url: 'postgresql://h/d', options: { lock_timeout: 'soon' } }, /must be a time/, /^$/],
  [{ url: 'postgresql://h/d', schema: 'é'.repeat(32) }, /64 bytes long/, /^$/],
  [{ url: 'duckdb://w.duckdb' }, /no host/, /duckdb:\/\/\/file/],
  [{ url: 'duckdb://', options: { block_size: 20000 } }, /power of two/, /^$/],
  [{ url: 'duckdb://', options: { storage_version: 1.3 } }, /a release such as v1.2.0/, /^$/],
  [{ url: 'duckdb://', options: { settings: { 'a; b': 1 } } }, /names of settings/, /^$/],
])('%j is refused', async (place, message, hint) => {
  const refused = await failure(() => targetAt(place));
  expect(refused.kind).toBe('invalid');
  expect(refused.message).toMatch(message);
  expect(refused.hint ?? '').toMatch(hint);
  expect(JSON.stringify(refused)).not.toContain('hunter2');
});

test.each([
  { url: 'postgresql://a:hun%2Fter@h/d' },
  { url: 'postgresql://a@h/d?password=hun%2Fter' },
  { url: 'postgresql://a@h/d', env: { PGPASSWORD: 'hun/ter' } },
  { url: 'postgresql://a@h/d', options: { password: 'hun/ter' } },
])('the password of %j becomes a secret', (place) => {
  const secrets = new Secrets();
  targetAt({ ...place, secrets });
  expect(secrets.hide('hun/ter hun%2Fter')).toBe('*** ***');
});

test('any encoded user, password and database come back', () => {
  const text = fc.string({ unit: 'grapheme', minLength: 1 });
  const property = fc.property(text, text, text, (user, password, dbname) => {
    const [u, p, d] = [user, password, dbname].map(encodeURIComponent);
    expect(parseAddress(`${u}:${p}@h:1/${d}`)).toEqual({ user, password, dbname, host: 'h', port: '1' });
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('any address is read or refused with a message', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'a1:/@?&=%[],#\n') }), (address) => {
    try {
      expect(targetAt({ url: `postgresql://u@h${address}`, env: { PGHOST: 'h' } }).info.type).toBe('postgres');
    } catch (thrown) {
      expect(thrown).toBeInstanceOf(SlsbError);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
