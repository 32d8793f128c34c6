import { isBuildNode, isSnippet, type Node } from '../../project/index.js';
import type { Environment, Outcome } from '../../render/index.js';
import { uniqueId } from './dependencies.js';
import type { ExposureRecord } from './entries.js';
import type { Fields } from './identity.js';
import { manifestRecords, type NodeRecord, nodeRecord } from './manifest.js';
import { projectFile } from './project-file.js';
import type { SavedQueryRecord } from './semantic-layer.js';

/** What a node's record gains once its SQL is known. */
export interface Compilation {
  readonly compiled: true;
  readonly compiled_code: string;
  readonly extra_ctes_injected: true;
  readonly extra_ctes: readonly { readonly id: string; readonly sql: string }[];
}

export interface ResultRecord {
  readonly unique_id: string;
  readonly status: 'success' | 'error' | 'skipped' | 'pass' | 'warn' | 'fail' | 'no-op';
  /** Times are in UTC, with microseconds. */
  readonly timing: readonly { readonly name: string; readonly started_at: string; readonly completed_at: string }[];
  readonly thread_id: string;
  /** Seconds. */
  readonly execution_time: number;
  readonly adapter_response: Fields;
  readonly message: string | null;
  readonly failures: number | null;
  /** Makes the record of its node. */
  node(): (NodeRecord & Partial<Compilation>) | ExposureRecord | SavedQueryRecord;
}

const THREAD = 'Thread-1 (worker)';
/** The adapters of dbt that pass on the database's tag for a command. The others say OK. */
const TAGGING_ADAPTERS = ['postgres'];
const UNCHANGED = 'nothing changed, so it was not built again';

/** How each node and test of the build has ended so far, in that order. */
export function resultRecords(environment: Environment): ResultRecord[] {
  const { nodes, outcomes } = environment.progress;
  const results = [...outcomes].flatMap(([id, outcome]) => {
    const node = nodes.get(id);
    return node && !(isBuildNode(node) && node.fetch) ? resultRecord(node, outcome, environment) : [];
  });
  const stopped = new Set(
    results.filter(({ status }) => ['error', 'skipped'].includes(status)).map((one) => one.unique_id),
  );
  return [...results, ...readers(environment).map((reader) => readerResult(reader, stopped))];
}

/** The exposures and saved queries that count as selected: all in a `build` of everything, and else none. */
export function readers(environment: Environment): (ExposureRecord | SavedQueryRecord)[] {
  const { progress, invocation, project } = environment;
  const isWhole = [...progress.nodes.values()].every((node) => progress.selection?.has(node) !== false);
  if (invocation.command !== 'build' || !isWhole || project.graphEntries.length === 0) return [];
  const sections = manifestRecords(environment);
  return [...sections.exposures(), ...sections.saved_queries()];
}

/** A node's record with its SQL, if that is final. */
export function compiledRecord(
  node: Node,
  isIncrement: boolean,
  environment: Environment,
): (NodeRecord & Partial<Compilation>) | undefined {
  const { queries, nodes } = environment.progress;
  const record = nodeRecord(node, environment);
  const query = (isIncrement ? queries.incremental.get(node.id) : undefined) ?? queries.first.get(node.id);
  if (!record || !query) return record;
  const snippets = new Set<Node>();
  const gather = ({ dependsOn }: Node) => {
    for (const parent of dependsOn.flatMap((id) => nodes.get(id) ?? [])) {
      if (!isSnippet(parent) || snippets.has(parent)) continue;
      gather(parent);
      snippets.add(parent);
    }
  };
  gather(node);
  return {
    ...record,
    compiled_path: node.kind === 'snapshot' ? null : outputPath('compiled', record, environment),
    compiled: true,
    compiled_code: query.text,
    extra_ctes_injected: true,
    // Their SQL is in the code already.
    extra_ctes: [...snippets].map((snippet) => ({ id: uniqueId(snippet, environment), sql: '' })),
  };
}

function resultRecord(node: Node, outcome: Outcome, environment: Environment): ResultRecord {
  const isBlocked = outcome.status === 'blocked';
  const verdict = isBuildNode(node) ? nodeVerdict(node, outcome, environment) : testVerdict(node, outcome, environment);
  return {
    unique_id: uniqueId(node, environment),
    timing: isBlocked ? [] : timingOf(outcome.startedAt, outcome.ms),
    thread_id: THREAD,
    execution_time: outcome.ms / 1000,
    ...(isBlocked ? { status: 'skipped', adapter_response: {}, message: null, failures: null } : verdict),
    node() {
      const record = isBlocked ? nodeRecord(node, environment) : compiledRecord(node, outcome.continued, environment);
      if (!record) throw new TypeError(`${node.id} has a result, but no record`);
      return isBlocked ? record : { ...record, build_path: outputPath('run', record, environment) };
    },
  };
}

type Verdict = Pick<ResultRecord, 'status' | 'adapter_response' | 'message' | 'failures'>;

function nodeVerdict(
  node: Extract<Node, { materialization: unknown }>,
  outcome: Outcome,
  environment: Environment,
): Verdict {
  const { target, secrets, invocation } = environment;
  const { status, reason, rows = 0, continued } = outcome;
  if (status === 'failed')
    return { status: 'error', adapter_response: {}, message: secrets.hide(reason), failures: null };
  // dbt answers for each batch, and not for the whole.
  if (status === 'built' && node.config.incremental_strategy === 'microbatch')
    return { status: 'success', adapter_response: {}, message: 'SUCCESS', failures: null };
  const response = (): { _message: string } & Fields => {
    if (status === 'unchanged') return { _message: UNCHANGED };
    if (node.seed) return tagOf(invocation.fullRefresh ? 'CREATE' : 'INSERT', rows);
    if (!TAGGING_ADAPTERS.includes(target.type)) return { _message: 'OK' };
    if (node.materialization.creates === 'view')
      return { _message: 'CREATE VIEW', code: 'CREATE VIEW', rows_affected: -1 };
    if (!continued) return tagOf('SELECT', rows);
    return node.config.incremental_strategy === 'merge'
      ? tagOf('MERGE', rows)
      : { ...tagOf('INSERT', rows), _message: `INSERT 0 ${rows}` };
  };
  const given = response();
  return { status: 'success', adapter_response: given, message: given._message, failures: null };
}

function testVerdict({ kind, config }: Node, { status, reason, failures }: Outcome, environment: Environment): Verdict {
  const response = TAGGING_ADAPTERS.includes(environment.target.type) ? tagOf('SELECT', 1) : { _message: 'OK' };
  const common = { adapter_response: response, failures: failures ?? 0 };
  if (status === 'passed' || status === 'unchanged') return { status: 'pass', ...common, message: null };
  const message = environment.secrets.hide(reason);
  if (kind === 'unit_test') return { status: 'fail', ...common, message, failures: 1 };
  if (failures === undefined) return { status: 'error', adapter_response: {}, message, failures: null };
  const [verdict, limit] =
    status === 'warned' ? (['warn', config.warn_if] as const) : (['fail', config.error_if] as const);
  // Packages show and parse this line.
  const line = `Got ${failures} result${failures === 1 ? '' : 's'}, configured to ${verdict} if ${limit}`;
  return { status: verdict, ...common, message: line };
}

function readerResult(record: ExposureRecord | SavedQueryRecord, stopped: ReadonlySet<string>): ResultRecord {
  const common = { unique_id: record.unique_id, thread_id: THREAD, execution_time: 0, adapter_response: {} };
  return record.depends_on.nodes.some((id) => stopped.has(id))
    ? { ...common, status: 'skipped', timing: [], message: null, failures: null, node: () => record }
    : {
        ...common,
        status: 'no-op',
        timing: timingOf(Date.now(), 0),
        message: 'NO-OP',
        failures: 0,
        node: () => record,
      };
}

/** PostgreSQL's answer to a command. */
function tagOf(code: string, rows: number) {
  return { _message: `${code} ${rows}`, code, rows_affected: rows };
}

/** A node is compiled before the build begins, so that takes none of its time. */
function timingOf(startedAt: number, ms: number): ResultRecord['timing'] {
  const [start = '', end = ''] = [startedAt, startedAt + ms].map((at) =>
    new Date(at).toISOString().replace('Z', '000Z'),
  );
  return [
    { name: 'compile', started_at: start, completed_at: start },
    { name: 'execute', started_at: start, completed_at: end },
  ];
}

/** Where dbt writes a node's SQL. The nodes of a YAML file get a folder of its name. */
function outputPath(stage: 'compiled' | 'run', record: NodeRecord, { project }: Environment): string {
  const { original_file_path: file, path, package_name: packageName } = record;
  const target = projectFile(project).values['target-path'] ?? 'target';
  return [target, stage, packageName, file, ...(file.endsWith(path) ? [] : [path])].join('/');
}
