import fs from 'node:fs';
import path from 'node:path';
import { TestProject } from '../support/project.js';

export type Dumps = Record<string, unknown>;

const FIXTURES = path.join(import.meta.dirname, 'fixtures');
export const RECORDS_RECORDING = path.join(FIXTURES, 'records.json');
/** Only their type is compared: times, and the tool's own name. */
const VARYING_KEYS = ['created_at', 'execution_time', 'started_at', 'completed_at', 'invocation_command'];
/** dbt's own bookkeeping, and the arguments of features that slsb does not have. */
const ABSENT_KEYS = [
  '_event_status',
  'partial_parse_file_diff',
  'log_file_max_bytes',
  'show',
  'include_saved_query',
  'export_saved_queries',
];
/** Of a result's node. The rest of it is the node of `graph`. */
const RUN_KEYS = [
  'unique_id',
  'compiled',
  'compiled_code',
  'compiled_path',
  'build_path',
  'extra_ctes_injected',
  'extra_ctes',
];

/** A copy of the dbt project in fixtures/records, whose templates print what they see. */
export class RecordsProject extends TestProject {
  constructor() {
    super({ 'dbt_project.yml': '' });
    fs.cpSync(path.join(FIXTURES, 'records'), this.dir, { recursive: true });
    fs.cpSync(this.path('tools'), this.path('dbt_packages/tools'), { recursive: true });
    Object.assign(this.env, { DBT_USE_COLORS: 'false', DBT_USE_COLORS_FILE: 'false', DBT_VERSION_CHECK: 'false' });
  }

  /** Builds with slsb. */
  async dumps(): Promise<Dumps> {
    return this.dumpsIn((await this.run('build')).stderr);
  }

  /** What was printed, by its name, without what the manual lists as different. */
  dumpsIn(output: string): Dumps {
    const lines = output.replaceAll(fs.realpathSync(this.dir), '<dir>').split('\n');
    const revive = (key: string, value: unknown) =>
      ABSENT_KEYS.includes(key) ? undefined : VARYING_KEYS.includes(key) ? typeof value : value;
    const dumps = lines.filter((line) => line.startsWith('DUMP ')).map((line) => JSON.parse(line.slice(5), revive));
    return Object.fromEntries(
      dumps.map(([name, value]) => [name, name.startsWith('result ') ? comparable(value) : value]),
    );
  }
}

/** One line for each dump. */
export function recordingOf(dumps: Dumps): string {
  const lines = Object.keys(dumps)
    .sort()
    .map((name) => `${JSON.stringify(name)}: ${JSON.stringify(dumps[name])}`);
  return `{\n${lines.join(',\n')}\n}\n`;
}

interface Result {
  readonly status: string;
  readonly message: unknown;
  readonly node: Dumps & { readonly extra_ctes?: readonly { id: string }[] };
}

/** The wording of errors, the layout of SQL, and the SQL of the built-in tests and of unit tests are each tool's own. */
function comparable({ node, ...result }: Result): Dumps {
  const kept = node.resource_type === 'unit_test' ? ['unique_id', 'tested_node_unique_id'] : RUN_KEYS;
  const code = node.test_metadata
    ? typeof node.compiled_code
    : String(node.compiled_code).replace(/\s+/g, '').toLowerCase();
  const shown: Dumps = { ...node, compiled_code: code, extra_ctes: node.extra_ctes?.map(({ id }) => id) };
  return {
    ...result,
    message: result.status === 'error' ? typeof result.message : result.message,
    node: Object.fromEntries(kept.map((key) => [key, shown[key] ?? null])),
  };
}
