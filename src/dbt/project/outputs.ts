import { delimiter } from 'node:path';
import { didYouMean, fail, type Span, warning } from '../../diagnostics/index.js';
import { isMapping, type RenderSetting, type TargetSetting, YamlValue } from '../../project/index.js';
import { PARAMETER_NAMES } from '../../targets/postgres/parameters.js';

type Output = Readonly<Record<string, unknown>>;

interface Connection {
  readonly url: string;
  readonly options: Output;
  readonly attributes?: Readonly<Record<string, string>>;
  /** Beside those that every output has. Without a list, the target checks the keys itself. */
  readonly keys?: readonly string[];
}

/** dbt passes on only some of libpq's parameters. One that a profile sets to protect the connection should hold. */
const POSTGRES_KEYS = [...PARAMETER_NAMES, 'role', 'search_path', 'retries'];
const SPARK_URL_KEYS = ['type', 'user', 'host', 'port', 'database', 'catalog', 'schema', 'threads'];
const COMMON_KEYS = ['type', 'schema', 'threads', 'database'];
const DUCKDB_KEYS = [
  ...['path', 'settings', 'config_options', 'extensions', 'attach', 'secrets', 'use_credential_provider'],
  // Every build keeps the file open until it ends.
  ...['external_root', 'module_paths', 'keep_open'],
];
/** Without what these set up, queries would read other data. */
const UNSUPPORTED_DUCKDB_KEYS: Readonly<Record<string, string>> = {
  remote: 'name a local file in path',
  filesystems: "read the files through one of DuckDB's extensions, with an entry under secrets",
  is_ducklake: 'name a DuckDB file in path, and list the lake under attach',
};
const IN_TRANSACTION = 'a node is always built in a transaction, which holds its rows back until they are tested';
const NO_MOTHERDUCK = 'MotherDuck is not supported';
const UNHEEDED_KEYS: Readonly<Record<string, string>> = {
  plugins: 'plugins are not supported, so none of them is loaded',
  disable_transactions: IN_TRANSACTION,
  autocommit: IN_TRANSACTION,
  extension_repositories: "they need DuckDB 2.0, so give a repository's URL as the extension's repo",
  capabilities: "the target's own database is a DuckDB file, which has them all",
  flights: NO_MOTHERDUCK,
  motherduck_token: NO_MOTHERDUCK,
  retries: 'slsb repeats only work that met a conflict, and --wait waits for a locked file',
};

const CONNECTIONS = new Map<string, (output: Output, written: YamlValue) => Connection>([
  ['duckdb', duckdb],
  ['postgres', postgres],
  ['spark', spark],
]);

/** The target that one output of a dbt profile names. */
export async function readOutput(written: YamlValue, render: RenderSetting): Promise<Omit<TargetSetting, 'name'>> {
  // Before the rest is rendered, whose environment variables are no use if the type is wrong.
  const type = await render(written.get('type'));
  const connectionOf = CONNECTIONS.get(String(type));
  if (!connectionOf) {
    const hint = `choose an output of the type ${[...CONNECTIONS.keys()].join(', ')} with --target`;
    const message = type ? `the warehouse type "${type}" is not supported` : 'this output has no type';
    fail(message, { span: written.get('type').span, hint });
  }
  const output = YamlValue.of(await render(written), written.span).mapping();
  const { keys, ...connection } = connectionOf(output, written);
  const known = [...COMMON_KEYS, ...(keys ?? Object.keys(output))];
  const unheeded = Object.keys(output).filter((key) => !known.includes(key) && isSet(output[key]));
  return {
    schema: output.schema ? String(output.schema) : undefined,
    threads: output.threads ? Number(output.threads) : undefined,
    span: nameOnly(written),
    ...connection,
    // Without a span, since the line may hold a password that nothing has learnt to hide.
    warnings: unheeded.map((key) =>
      warning(`"${key}" in the profile has no effect: ${UNHEEDED_KEYS[key] ?? `it is no key of a ${type} output`}`, {
        location: { path: written.span.file.path },
        hint: didYouMean(key, known),
      }),
    ),
  };
}

/** The output's name, in a file that has nothing else on that line. The rest may hold a secret. */
function nameOnly({ keySpan: { file, start, end } }: YamlValue): Span {
  const text = file.text.slice(0, start).replace(/[^\n]/g, ' ') + file.text.slice(start, end);
  return { file: { ...file, text }, start, end };
}

function isSet(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : value !== null && value !== undefined && value !== false;
}

function duckdb(output: Output, written: YamlValue): Connection {
  const refuse = (message: string, hint?: string) => fail(message, { span: nameOnly(written), hint });
  for (const [key, hint] of Object.entries(UNSUPPORTED_DUCKDB_KEYS))
    if (isSet(output[key])) refuse(`"${key}" in a DuckDB profile is not supported`, hint);
  const { path = ':memory:', settings, config_options: config, extensions, attach, database } = output;
  if ([attach].flat().some((item) => database && isMapping(item) && item.alias === database)) {
    const hint = `remove it, and set +database: ${database} in dbt_project.yml`;
    refuse('"database" in a DuckDB profile cannot name an attached database', hint);
  }
  if (database && !String(path).includes(String(database)))
    refuse(`"database" in a DuckDB profile must be the name of the file in "path"`, 'remove it');
  const provider = output.use_credential_provider;
  if (provider && provider !== 'aws') refuse('"use_credential_provider" can only be aws');
  const secrets = [output.secrets ?? [], provider ? { type: 's3', provider: 'credential_chain' } : []].flat();
  return {
    url: `duckdb:///${path ?? ':memory:'}`,
    options: { extensions, settings, config, attach, secrets },
    attributes: {
      external_root: String(output.external_root ?? '.'),
      ...(isSet(output.module_paths) && { module_paths: [output.module_paths].flat().join(delimiter) }),
    },
    keys: DUCKDB_KEYS,
  };
}

function postgres(output: Output): Connection {
  const options = Object.fromEntries(POSTGRES_KEYS.map((key) => [key, output[key]]));
  const renamed = { dbname: output.dbname ?? output.database, password: output.password ?? output.pass };
  return { url: 'postgresql://', options: { ...options, ...renamed }, keys: [...POSTGRES_KEYS, 'pass'] };
}

function spark(output: Output, written: YamlValue): Connection {
  const part = (value: unknown) => encodeURIComponent(String(value ?? ''));
  const { method, user, host, port, catalog = 'spark_catalog', schema } = output;
  if (method !== 'thrift' && method !== 'http') {
    fail(`the Spark method "${method}" is not supported`, {
      span: written.get('method').span,
      hint: 'use thrift or http',
    });
  }
  return {
    url: `spark://${user ? `${part(user)}@` : ''}${host}${port ? `:${port}` : ''}/${part(catalog)}/${part(schema)}`,
    options: Object.fromEntries(Object.entries(output).filter(([key]) => !SPARK_URL_KEYS.includes(key))),
  };
}
