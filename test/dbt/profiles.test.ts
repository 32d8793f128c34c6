import fs from 'node:fs';
import { expect, it } from 'vitest';
import { dbtProject } from './project.js';

function withOutput(keys: Record<string, unknown>, model = 'select 1 as x') {
  const dev = { type: 'duckdb', path: 'shop.duckdb', ...keys };
  return dbtProject({
    'profiles.yml': JSON.stringify({ shop: { target: 'dev', outputs: { dev } } }),
    'models/m.sql': `{{ config(materialized='table') }} ${model}`,
  });
}

it('makes secrets, and shows their values nowhere', async () => {
  const secret = { type: 'http', bearer_token: "op'en-sesame", extra_http_headers: { key: 'in-a-header' } };
  const scope = ['http://127.0.0.1/a', 'http://127.0.0.1/b'];
  const p = withOutput({ secrets: [{ ...secret, name: 'my one', scope }] }, 'select name, scope from duckdb_secrets()');
  await p.build();
  expect(await p.rows('select * from m')).toEqual([['my one', scope]]);
  p.write({
    'models/m.sql': "{{ config(materialized='table') }} select error('op''en-' || 'sesame in-a-' || 'header')",
  });
  expect(await p.fails(1)).toContain('*** ***');
  expect(p.read('target/run_results.json')).not.toMatch(/en-sesame|in-a-header/);

  for (const wrong of [
    { ...secret, mistyped: 'op-sesame' },
    { ...secret, type: null },
    { ...secret, verify_ssl: ['sesame'] },
  ]) {
    const { exit, text } = await withOutput({ secrets: [wrong] }).run('build', '--debug');
    expect(exit).not.toBe(0);
    expect(text).not.toMatch(/op.*-sesame|in-a-header/);
  }
});

it('stores a persistent secret, but not when it only reads', async () => {
  const p = withOutput({});
  const more = {
    settings: { secret_directory: p.path('vault') },
    secrets: [{ type: 'http', name: 'kept', persistent: true }],
  };
  p.write({ 'profiles.yml': p.read('profiles.yml').replace('"path"', `${JSON.stringify(more).slice(1, -1)},"path"`) });
  await p.ok('plan');
  expect(fs.existsSync(p.path('vault/kept.duckdb_secret'))).toBe(false);
  await p.build();
  await p.build();
  expect(fs.readdirSync(p.path('vault'))).toEqual(['kept.duckdb_secret']);
});

it('attaches with options', async () => {
  const attach = [
    { path: 'other.duckdb', options: { block_size: 32768, type: 'duckdb', storage_version: "'v1.2.0'" } },
  ];
  const p = withOutput({ attach }, "select block_size::int from pragma_database_size() where database_name = 'other'");
  await p.build();
  expect(await p.rows('select * from m')).toEqual([[32768]]);
});

it('starts DuckDB with config_options', async () => {
  const config_options = { custom_user_agent: 'shop', TimeZone: 'Asia/Tokyo', allow_community_extensions: false };
  const settings = Object.keys(config_options).map((name) => `current_setting('${name}')`);
  const p = withOutput({ config_options }, `select ${settings}`);
  await p.build();
  expect(await p.rows('select * from m')).toEqual([Object.values(config_options)]);
  expect(await withOutput({ config_options: { access_mode: 'any' } }).fails(2)).toContain('the setting access_mode');
  expect((await withOutput({ config_options: { no_such: 1 } }).run('build')).text).toContain('no_such');
});

it('installs an extension only if it is missing, and only from the repository that it names', async () => {
  await withOutput({ extensions: ['icu', { name: 'json', repo: './shelf' }] }).build();
  const p = withOutput({
    extensions: [{ name: 'made_up', repo: './shelf' }],
    config_options: { extension_directory: 'DIR' },
  });
  p.write({ 'profiles.yml': p.read('profiles.yml').replace('DIR', p.path('installed')) });
  expect(await p.fails(1)).toContain(p.path('shelf/'));
});

it('hands a DuckLake to its extension, and makes no file of that name', async () => {
  const config_options = { autoload_known_extensions: false, extension_directory: '/nonexistent' };
  const p = withOutput({
    config_options,
    attach: [{ path: 'ducklake:lake.ducklake', options: { data_path: 'files' } }],
  });
  expect(await p.fails(1)).toMatch(/ducklake[\s\S]*INSTALL/);
  expect(await withOutput({ path: 'ducklake:lake.ducklake' }).fails(2)).toContain('list the lake under attach');
});
