// Each part of the bundle that is loaded on demand, run through a real process. The other suites import src/, so only
// these tests show that an inlined package still works.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import S3rver from 's3rver';
import { create } from 'tar';
import { expect, it, onTestFinished, vi } from 'vitest';
import { workbook } from '../ingest/workbook.js';
import { fixture, serve } from '../sources/harness.js';
import { mockServer } from '../spark/mock-server.js';
import { type Files, shop, TestProject } from '../support/project.js';
import { postgresTarget, scratchFolder } from '../support/targets.js';

const KEYS = { AccessKeyId: 'FROMSERVER', SecretAccessKey: 'secret-of-server', Expiration: '2999-01-01T00:00:00Z' };
const SESSION = { accessKeyId: KEYS.AccessKeyId, secretAccessKey: KEYS.SecretAccessKey, sessionToken: 'token' };
const OWN_KEYS = 'aws_access_key_id = OWN\naws_secret_access_key = own';
const ROLE = 'arn:aws:iam::123456789012:role/reader';
const SSO = 'sso_session = work\nsso_account_id = 1\nsso_role_name = reader';
const SSO_SESSION = '[sso-session work]\nsso_region = us-east-1\nsso_start_url = http://127.0.0.1/start';
const SSO_CACHE = `.aws/sso/cache/${createHash('sha1').update('work').digest('hex')}.json`;
const LOGIN_CACHE = `.aws/login/cache/${createHash('sha256').update('work').digest('hex')}.json`;

/** One server on loopback in the place of S3 and of each service that gives out credentials. */
function serveAws() {
  const fields = Object.entries({ ...KEYS, SessionToken: 'token' }).map(([tag, text]) => `<${tag}>${text}</${tag}>`);
  const assumed = ['AssumeRole', 'AssumeRoleWithWebIdentity'].map(
    (action) => `<${action}Result><Credentials>${fields.join('')}</Credentials></${action}Result>`,
  );
  const answers = {
    '/lake/a.csv': 'id\n1\n',
    '/': `<Response>${assumed.join('')}</Response>`,
    '/token': { accessToken: 'renewed', expiresIn: 3600 },
    '/federation/credentials': { roleCredentials: { ...SESSION, expiration: Date.parse(KEYS.Expiration) } },
    '/latest/api/token': 'token',
    '/latest/meta-data/iam/security-credentials/': 'reader',
  };
  return serve(({ url }) => answers[url.pathname] ?? { ...KEYS, Token: 'token' });
}

/** Declares the tests. `bin` gives the path of a slsb.cjs. */
export function testFeatures(bin: () => string) {
  function start(p: TestProject, ...args: string[]) {
    const child = spawn(process.execPath, [bin(), ...args], { cwd: p.dir, env: p.env });
    onTestFinished(() => void child.kill());
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
      });
    }
    return { child, output, done: once(child, 'close') };
  }

  /** Runs a command that must succeed with no warning from Node, and gives its output. */
  async function slsb(p: TestProject, ...args: string[]) {
    const { output, done } = start(p, ...args);
    expect((await done)[0], output.stdout + output.stderr).toBe(0);
    expect(output.stderr).not.toContain('(node:');
    return output.stdout;
  }

  const csv = (p: TestProject, sql: string) => slsb(p, 'query', '--format', 'csv', sql);

  it('draws text in an SVG and in a PNG', async () => {
    const p = new TestProject({ 'x.csv': 'v\n1\n2\n' });
    const draw = async (file: string, title: string) => {
      await slsb(p, 'plot', 'histogram', '--table', 'x.csv', '-c', 'v', '--title', title, '-o', file);
      return fs.readFileSync(p.path(file));
    };
    expect(String(await draw('p.svg', 'Größe'))).toContain('>Größe</text>');
    const png = await draw('p.png', 'A');
    expect(png.subarray(1, 4).toString()).toBe('PNG');
    expect(png.equals(await draw('p.png', 'B'))).toBe(false);
  });

  it('reads seeds, archives, file patterns and the fixtures of unit tests', async () => {
    const { url } = await serve(({ url }) => (url.pathname === '/a.zip' ? fixture('two-tables.zip') : [{ id: 1 }]));
    const p = new TestProject({
      'seeds/book.xlsx': workbook({ one: [['name'], ['Ada']] }),
      'seeds/legacy.csv': Buffer.from('name\n\xa3\xf3d\x9f\n', 'latin1'),
      'data/1.csv': 'name\nfile\n',
      'models/zipped.sql': `select * from http('${url}/a.zip', member='returns.csv')`,
      'models/fetched.sql': `select * from http('${url}/a.json')`,
      'models/globbed.sql': "select name from read_csv('data/*.csv', header = true)",
      'models/names.sql': 'select name from book',
      'models/about.yml': JSON.stringify({
        seeds: [{ name: 'legacy', config: { encoding: 'windows-1250' } }],
        unit_tests: [
          {
            name: 'copies',
            model: 'names',
            given: [{ input: "ref('book')", format: 'csv', rows: 'name\nBen' }],
            expect: { rows: [{ name: 'Ben' }] },
          },
        ],
      }),
    });
    await slsb(p, 'build');
    const sql = 'select * from names, legacy, globbed, fetched, (select count(*) > 0 from zipped)';
    expect(await csv(p, sql)).toMatch(/\nAda,Łódź,file,1,true\n$/);
  });

  it('hands Python the runner of its models', async () => {
    // This stands in for Python, which the suite does not have.
    const p = new TestProject({
      'models/m.py': 'def model(dbt, session):\n    pass\n',
      python: '#!/bin/sh\nhead -1 "$2"\n',
    });
    fs.chmodSync(p.path('python'), 0o755);
    p.env.SLSB_PYTHON = './python';
    const { output, done } = start(p, 'build');
    await done;
    expect(output.stderr).toContain('Runs one Python model for slsb');
  });

  it('installs a dbt package from a tar archive', async () => {
    const kit = new TestProject({ 'top/dbt_project.yml': 'name: kit' });
    const archive = await create({ cwd: kit.dir, gzip: true }, ['top']).concat();
    const { url } = await serve(({ url }) => {
      const versions = { '1.2.0': { packages: [], downloads: { tarball: `${url.origin}/kit.tgz` } } };
      return url.pathname === '/kit.tgz' ? archive : { name: 'kit', versions };
    });
    const p = new TestProject({ 'packages.yml': 'packages: [{package: acme/kit, version: ">=1.0.0"}]' });
    p.env.DBT_PACKAGE_HUB_URL = url;
    await slsb(p, 'deps');
    expect(p.read('dbt_packages/kit/dbt_project.yml')).toBe('name: kit');
  });

  it('formats', async () => {
    const p = new TestProject({ 'models/a.sql': 'select   1 as a,2 as b' });
    await slsb(p, 'fmt');
    expect(p.read('models/a.sql')).toMatch(/1 as a,\s+2 as b/i);
  });

  it('generates the site', async () => {
    const p = new TestProject({ 'models/a.sql': 'select 1 as a' });
    await slsb(p, 'docs', 'generate');
    expect(p.read('target/docs/index.html')).toContain('Permission is hereby granted');
  });

  it('rebuilds at a save', async () => {
    const p = new TestProject({ 'models/first.sql': 'select 1 as a' });
    const { child, output, done } = start(p, 'watch');
    const shown = (text: string) =>
      vi.waitFor(() => expect(output.stdout + output.stderr).toContain(text), { timeout: 60_000 });
    await shown('first');
    p.write({ 'models/second.sql': 'select 2 as a' });
    await shown('second');
    child.kill();
    await done;
  });

  it('copies rows into PostgreSQL, and streams them out', async () => {
    const p = new TestProject(shop, { target: postgresTarget });
    await slsb(p, 'build');
    await slsb(p, 'query', 'select sum(amount) as n from orders', '-o', 'out.csv');
    expect(p.read('out.csv')).toBe('n\n48\n');
  });

  it.each(['thrift', 'http'])('queries Spark by the method %s', async (method) => {
    const { port } = await mockServer({ http: method === 'http' });
    const url = `spark://ada@127.0.0.1:${port}/lake/shop?method=${method}`;
    expect(await slsb(new TestProject(), 'query', '--target', url, '--format', 'csv', 'select pages')).toBe(
      'x\na\nb\nc\n',
    );
  });

  it('lists and reads S3, and explains a missing key', async () => {
    const configureBuckets = [{ name: 'lake' }];
    const s3 = new S3rver({
      address: '127.0.0.1',
      port: 0,
      silent: true,
      directory: scratchFolder(),
      configureBuckets,
    });
    const endpoint = `http://127.0.0.1:${(await s3.run()).port}`;
    onTestFinished(() => s3.close());
    await fetch(`${endpoint}/lake/logs/a.csv`, { method: 'PUT', body: 'id\n7\n' });
    const p = new TestProject({ 'models/a.sql': "select id from s3('s3://lake/logs/')" });
    const keys = { AWS_ACCESS_KEY_ID: 'S3RVER', AWS_SECRET_ACCESS_KEY: 'S3RVER' };
    Object.assign(p.env, keys, { AWS_ENDPOINT_URL: endpoint, AWS_EC2_METADATA_DISABLED: 'true' });
    await slsb(p, 'build');
    expect(await csv(p, 'from a')).toBe('id\n7\n');
    p.write({ 'models/a.sql': "select id from s3('s3://lake/none.csv')" });
    const { output, done } = start(p, 'build');
    await done;
    expect(output.stdout + output.stderr).toContain('404 NoSuchKey');
  });

  it.each<[string, (url: string) => { files?: Files; env?: object; settings?: string }]>([
    [
      'a program',
      () => ({
        files: {
          '.aws/config': `[default]\ncredential_process = "${process.execPath}" keys.cjs`,
          'keys.cjs': `console.log('${JSON.stringify({ Version: 1, ...KEYS })}')`,
        },
      }),
    ],
    [
      'an assumed role',
      () => ({
        files: { '.aws/config': `[default]\nrole_arn = ${ROLE}\nsource_profile = own\n[profile own]\n${OWN_KEYS}` },
      }),
    ],
    [
      'single sign-on',
      () => {
        const client = { clientId: 'id', clientSecret: 'secret', refreshToken: 'refresh' };
        const expired = JSON.stringify({ ...client, accessToken: 'old', expiresAt: '2001-01-01T00:00:00Z' });
        return { files: { '.aws/config': `[default]\n${SSO}\n${SSO_SESSION}`, [SSO_CACHE]: expired } };
      },
    ],
    [
      'a console login',
      () => {
        const accessToken = { ...SESSION, accountId: '1', expiresAt: KEYS.Expiration };
        const token = JSON.stringify({ accessToken, clientId: 'id', refreshToken: 'refresh', dpopKey: 'key' });
        return { files: { '.aws/config': '[default]\nlogin_session = work', [LOGIN_CACHE]: token } };
      },
    ],
    [
      'a web identity',
      () => ({ files: { token: 'identity' }, env: { AWS_WEB_IDENTITY_TOKEN_FILE: 'token', AWS_ROLE_ARN: ROLE } }),
    ],
    ['a container', (url) => ({ env: { AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/container` } })],
    ['an instance', () => ({ settings: 'source_functions: {s3: {instance_metadata: true}}' })],
  ])('signs with the AWS credentials of %s', async (_, setUp) => {
    const { url, requests } = await serveAws();
    const { files, env, settings } = setUp(url);
    const p = new TestProject({ ...files, 'models/a.sql': "select id from s3('s3://lake/a.csv')" }, { settings });
    // With these two, the SDK knows no address but the server's.
    const endpoints = { AWS_ENDPOINT_URL: url, AWS_EC2_METADATA_SERVICE_ENDPOINT: url };
    Object.assign(p.env, env, endpoints, { AWS_REGION: 'us-east-1' });
    await slsb(p, 'build');
    expect(requests.at(-1)?.headers.authorization).toContain(`Credential=${KEYS.AccessKeyId}/`);
  });
}
