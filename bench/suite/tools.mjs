// How each tool is given a workload, and how it is run. `place` is { dir, threads, postgres? }.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { installPeer } from './peers.mjs';

export const SLSB = [process.execPath, fileURLToPath(new URL('../../dist/slsb.cjs', import.meta.url))];
export const DATABASE_FILE = 'warehouse.duckdb';
export const schemaOf = ({ postgres }) => (postgres ? 'public' : 'main');

const JINJA = {
  ref: (name) => `{{ ref('${name}') }}`,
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

/** The files that slsb and dbt share. */
function jinjaFiles({ models }, sqlOf) {
  const tests = new Map();
  for (const { name, folder, key } of models.filter((model) => model.key)) {
    const entry = `  - name: ${name}\n    columns:\n      - name: ${key}\n        data_tests: [unique, not_null]\n`;
    tests.set(`models/${folder}/schema.yml`, (tests.get(`models/${folder}/schema.yml`) ?? 'models:\n') + entry);
  }
  return [
    ['macros/bucket.sql', MACRO],
    ...tests,
    ...models.map((model) => [`models/${model.folder}/${model.name}.sql`, sqlOf(model)]),
  ];
}

function connectionOf(url) {
  const { hostname, port, username, password, pathname } = new URL(url);
  return { host: hostname, port: Number(port), user: username, password, database: pathname.slice(1) };
}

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
    ...jinjaFiles(workload, ({ sql }) => sql(JINJA)),
  ]);
}

const dbtCore = (...args) => [
  installPeer('dbt-core'),
  ...args,
  '--quiet',
  '--log-level-file',
  'none',
  '--no-version-check',
];
const sqlmeshPlan = () => [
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
        : { type: 'duckdb', database: DATABASE_FILE };
      const syntax = { ref: (name) => `${schema}.${name}`, bucket: (column, limit) => `@bucket(${column}, ${limit})` };
      const header = ({ name, key }) =>
        `MODEL (name ${schema}.${name}, kind FULL${key ? `, audits (unique_values(columns := (${key})), not_null(columns := (${key})))` : ''});`;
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
