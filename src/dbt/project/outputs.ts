import { fail } from '../../diagnostics/index.js';
import { isMapping, type RenderSetting, type TargetSetting, YamlValue } from '../../project/index.js';
import { PARAMETER_NAMES } from '../../targets/postgres/parameters.js';

type Output = Readonly<Record<string, unknown>>;

interface Connection {
  readonly url: string;
  readonly options: Output;
  readonly attributes?: Readonly<Record<string, string>>;
}

/** dbt passes on only some of libpq's parameters. One that a profile sets to protect the connection should hold. */
const POSTGRES_KEYS = [...PARAMETER_NAMES, 'role', 'search_path', 'retries'];
const SPARK_URL_KEYS = ['type', 'user', 'host', 'port', 'database', 'catalog', 'schema', 'threads'];
const UNSUPPORTED_DUCKDB_KEYS = ['remote', 'secrets', 'filesystems', 'use_credential_provider'];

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
  return {
    schema: output.schema ? String(output.schema) : undefined,
    threads: output.threads ? Number(output.threads) : undefined,
    span: written.keySpan,
    ...connectionOf(output, written),
  };
}

function duckdb(output: Output, written: YamlValue): Connection {
  for (const key of UNSUPPORTED_DUCKDB_KEYS.filter((name) => [output[name] ?? []].flat().length > 0)) {
    const hint = 'make what it sets up with statements under on-run-start';
    fail(`"${key}" in a DuckDB profile is not supported`, { span: written.get(key).keySpan, hint });
  }
  const mapping = (value: unknown) => (isMapping(value) ? value : {});
  const extensions = [output.extensions ?? []].flat().map((item) => (isMapping(item) ? item.name : item));
  const settings = { ...mapping(output.config_options), ...mapping(output.settings) };
  return {
    url: `duckdb:///${output.path ?? ':memory:'}`,
    options: { extensions, settings, attach: output.attach },
    attributes: { external_root: String(output.external_root ?? '.') },
  };
}

function postgres(output: Output): Connection {
  const options = Object.fromEntries(POSTGRES_KEYS.map((key) => [key, output[key]]));
  const renamed = { dbname: output.dbname ?? output.database, password: output.password ?? output.pass };
  return { url: 'postgresql://', options: { ...options, ...renamed } };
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
