// How each tool is given a workload, and how it is run. `place` is { dir, threads, postgres? }.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { installPeer } from './peers.mjs';

export const SLSB = [process.execPath, fileURLToPath(new URL('../../dist/slsb.cjs', import.meta.url))];
export const DATABASE_FILE = 'warehouse.duckdb';
export const schemaOf = ({ postgres }) => (postgres ? 'public' : 'main');
export const addressOf = ({ dir, postgres }) => postgres ?? path.join(dir, DATABASE_FILE);
export const SOURCE_SCHEMA = 'raw';

const JINJA = {
  ref: (name) => `{{ ref('${name}') }}`,
  source: (name) => `{{ source('${SOURCE_SCHEMA}', '${name}') }}`,
  bucket: (column, limit) => `{{ bucket('${column}', ${limit}) }}`,
};
const MACRO = `{% macro bucket(column, limit) -%}
case {% for name in ['small', 'medium'] %}when {{ column }} < {{ limit * loop.index }} then '{{ name }}' {% endfor %}else 'large' end
{%- endmacro %}
`;
/** Every tool's project keeps a log of its builds. */
const ON_RUN_START = [
  'create table if not exists build_log (started_at timestamptz)',
  'insert into build_log values (current_timestamp)',
];
const PYTHON_MACRO = `from sqlmesh import macro


@macro()
def bucket(evaluator, column, limit: int):
    whens = " ".join(f"when {column} < {limit * at} then '{name}'" for at, name in enumerate(["small", "medium"], 1))
    return f"case {whens} else 'large' end"
`;

function write(dir, files) {
  for (const [name, text] of files) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), typeof text === 'string' ? text : JSON.stringify(text));
  }
}

/** A model's tests, as [column, test, accepted values]. */
const testsOf = ({ key, required = [], accepted = {} }) => [
  ...(key
    ? [
        [key, 'unique'],
        [key, 'not_null'],
      ]
    : []),
  ...required.map((column) => [column, 'not_null']),
  ...Object.entries(accepted).map(([column, values]) => [column, 'accepted_values', values]),
];

function testsYaml(model) {
  const byColumn = new Map();
  for (const [column, test, values] of testsOf(model)) {
    const entry = values ? `{ ${test}: { arguments: { values: [${values.join(', ')}] } } }` : test;
    byColumn.set(column, [...(byColumn.get(column) ?? []), entry]);
  }
  const columns = [...byColumn].map(
    ([name, tests]) => `      - name: ${name}\n        data_tests: [${tests.join(', ')}]\n`,
  );
  return `  - name: ${model.name}\n    columns:\n${columns.join('')}`;
}

function auditOf([column, test, values]) {
  if (values) return `${test}(column := ${column}, is_in := (${values.map((value) => `'${value}'`).join(', ')}))`;
  return `${test === 'unique' ? 'unique_values' : test}(columns := (${column}))`;
}

/** The files that slsb and dbt share. `aboutSource` gives further keys of a source table. */
function jinjaFiles({ models, sources }, sqlOf, aboutSource) {
  const tests = new Map();
  for (const model of models.filter((one) => testsOf(one).length > 0)) {
    const file = `models/${model.folder}/schema.yml`;
    tests.set(file, (tests.get(file) ?? 'models:\n') + testsYaml(model));
  }
  const tables = sources?.map(({ name }) => ({ name, ...aboutSource?.(name) }));
  return [
    ['macros/bucket.sql', MACRO],
    ...tests,
    ...(tables ? [['models/sources.yml', { sources: [{ name: SOURCE_SCHEMA, tables }] }]] : []),
    ...models.map((model) => [`models/${model.folder}/${model.name}.sql`, sqlOf(model)]),
  ];
}

function connectionOf(url) {
  const { hostname, port, username, password, pathname } = new URL(url);
  return { host: hostname, port: Number(port), user: username, password, database: pathname.slice(1) };
}

/** dbt learns of a load from the loader's log, which is right after any write and reads no large table. */
const freshnessOf = (name) => ({
  config: {
    loaded_at_query: `select max(loaded_at) from ${SOURCE_SCHEMA}.loads where name = '${name}'`,
    freshness: { warn_after: { count: 1, period: 'day' } },
  },
});

function writeDbt(workload, place, hooks = ON_RUN_START) {
  const { dir, threads, postgres } = place;
  const { database, ...server } = postgres ? connectionOf(postgres) : {};
  const output = postgres
    ? { type: 'postgres', ...server, dbname: database }
    : { type: 'duckdb', path: DATABASE_FILE, settings: { autoinstall_known_extensions: false } };
  write(dir, [
    [
      'dbt_project.yml',
      {
        name: 'bench',
        profile: 'bench',
        'on-run-start': hooks,
        flags: { send_anonymous_usage_stats: false },
        models: { bench: { '+materialized': 'table' } },
      },
    ],
    ['profiles.yml', { bench: { target: 'dev', outputs: { dev: { ...output, schema: schemaOf(place), threads } } } }],
    ...jinjaFiles(workload, ({ sql }) => sql(JINJA), freshnessOf),
  ]);
}

export const dbtCore = (...args) => [
  installPeer('dbt-core'),
  ...args,
  '--quiet',
  '--log-level-file',
  'none',
  '--no-version-check',
];
export const sqlmeshPlan = () => [
  installPeer('SQLMesh'),
  'plan',
  '--auto-apply',
  '--no-prompts',
  '--no-diff',
  '--skip-linter',
];

const script = (name, { postgres }) => [
  process.execPath,
  fileURLToPath(new URL(name, import.meta.url)),
  postgres ?? DATABASE_FILE,
];

/** Runs on what slsb has built. */
export const scanCommand = (place) => script('scan.mjs', place);

export const TOOLS = {
  slsb: {
    write: (workload, { dir, threads, postgres }) =>
      write(dir, [
        [
          'slsb.yml',
          {
            name: 'bench',
            threads,
            'on-run-start': ON_RUN_START,
            targets: { dev: postgres ?? `duckdb:///${DATABASE_FILE}` },
          },
        ],
        ['metrics/metrics.sql', workload.metrics],
        ...jinjaFiles(workload, ({ own, sql }) => own ?? sql(JINJA)),
      ]),
    compile: () => [...SLSB, 'compile'],
    build: () => [...SLSB, 'build', '--quiet'],
    rebuild: () => [...SLSB, 'build', '--quiet'],
    // What it knows is in the warehouse, so it keeps nothing from the first build.
    beforeRebuild: ({ dir }) => fs.rmSync(path.join(dir, 'target'), { recursive: true, force: true }),
  },
  'dbt-core': {
    write: writeDbt,
    compile: () => dbtCore('compile', '--no-introspect', '--no-populate-cache', '--no-write-json'),
    build: () => dbtCore('build'),
    // Its quickest way to do nothing: partial parsing, and a comparison with the last manifest.
    rebuild: () => dbtCore('build', '--select', 'state:modified+', '--state', 'last', '--no-write-json'),
    beforeRebuild: ({ dir }) =>
      fs.existsSync(path.join(dir, 'last')) ||
      fs.cpSync(path.join(dir, 'target/manifest.json'), path.join(dir, 'last/manifest.json')),
  },
  'dbt 2': {
    // It runs hooks even to compile, and would download a database driver for that.
    write: (workload, place) => writeDbt(workload, place, []),
    compile: () => [
      installPeer('dbt 2'),
      'compile',
      '--quiet',
      '--no-introspect',
      '--static-analysis',
      'off',
      '--no-manage-state',
      '--no-version-check',
      '--no-write-json',
      '--log-level-file',
      'off',
    ],
  },
  SQLMesh: {
    write(workload, place) {
      const { dir, threads, postgres } = place;
      const schema = schemaOf(place);
      const connection = postgres
        ? { type: 'postgres', ...connectionOf(postgres) }
        : { type: 'duckdb', database: DATABASE_FILE, connector_config: { autoinstall_known_extensions: false } };
      const syntax = {
        ref: (name) => `${schema}.${name}`,
        source: (name) => `${SOURCE_SCHEMA}.${name}`,
        bucket: (column, limit) => `@bucket(${column}, ${limit})`,
      };
      const header = (model) => {
        const audits = testsOf(model).map(auditOf).join(', ');
        return `MODEL (name ${schema}.${model.name}, kind FULL${audits && `, audits (${audits})`});`;
      };
      const external = workload.sources?.map(({ name, columns }) => ({ name: syntax.source(name), columns }));
      write(dir, [
        [
          'config.yaml',
          {
            gateways: { dev: { connection: { ...connection, concurrent_tasks: threads } } },
            model_defaults: { dialect: connection.type },
            before_all: ON_RUN_START,
            disable_anonymized_analytics: true,
          },
        ],
        ['macros/bucket.py', PYTHON_MACRO],
        ...(external ? [['external_models.yaml', external]] : []),
        ...workload.models.map((model) => [
          `models/${model.folder}/${model.name}.sql`,
          `${header(model)}\n${model.sql(syntax)}`,
        ]),
      ]);
    },
    // It has no compile command. This one loads and renders every model.
    compile: () => [installPeer('SQLMesh'), 'info', '--skip-connection'],
    build: sqlmeshPlan,
    rebuild: sqlmeshPlan,
  },
  replay: {
    async write(workload, place) {
      TOOLS.slsb.write(workload, place);
      const { compile, load } = await import('../../dist/index.js');
      const { nodes } = await compile(await load({ projectDir: place.dir }));
      const statements = nodes.flatMap(({ kind, sql }) => {
        const own = sql
          .split(/;\n/)
          .filter((statement) => statement.trim() && !statement.startsWith('DROP TABLE IF EXISTS'));
        return kind === 'test' ? `select count(*) from (${own[0]}\n) failing_rows` : own;
      });
      write(place.dir, [['statements.json', [...ON_RUN_START, ...statements]]]);
    },
    build: (place) => script('replay.mjs', place),
  },
};
