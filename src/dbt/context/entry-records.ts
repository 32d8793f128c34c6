import { configOf, type GraphEntry } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { uniqueId } from './node-records.js';

const KINDS = {
  exposures: 'exposure',
  groups: 'group',
  metrics: 'metric',
  semantic_models: 'semantic_model',
  saved_queries: 'saved_query',
};
const NO_PARAMETERS = Object.fromEntries(
  'measure numerator denominator expr window grain_to_date metrics cumulative_type_params'
    .split(' ')
    .map((key) => [key, null]),
);
const QUOTED = /['"]([^'"]+)['"]/g;

/** One section of `graph` that slsb builds nothing for, with its keys as they are written. */
export function entryRecords(section: GraphEntry['section'], { project, progress }: Environment): Map<string, unknown> {
  const kind = KINDS[section];
  const nodes = new Map([...progress.nodes.values()].map((node) => [node.name, uniqueId(node)]));
  /** For `ref(…)` or `source(…)` as text. */
  const idOf = (call: string) => {
    const names = [...call.matchAll(QUOTED)].map(([, name]) => name);
    return nodes.get(call.trim().startsWith('source') ? names.join('.') : (names.at(-1) ?? '')) ?? [];
  };
  const entries = project.graphEntries.filter((one) => one.section === section);
  return new Map(
    entries.flatMap(({ entry, package: packageName, folders }) => {
      const { values } = configOf(entry);
      const name = entry.get('name').string();
      const id = `${kind}.${packageName}.${name}`;
      const calls = [...entry.get('depends_on').items(), ...entry.get('model').items()];
      const record = {
        ...{ description: '', label: null, url: null, maturity: null, filter: null, meta: {}, tags: [] },
        ...entry.mapping(),
        ...values,
        ...(section === 'metrics' && { type_params: { ...NO_PARAMETERS, ...entry.get('type_params').mapping() } }),
        unique_id: id,
        resource_type: kind,
        package_name: packageName,
        original_file_path: entry.span.file.path,
        fqn: [...folders, name],
        owner: { name: null, email: null, ...entry.get('owner').mapping() },
        config: { enabled: true, ...values },
        depends_on: { macros: [], nodes: [...new Set(calls.flatMap(({ value }) => idOf(String(value))))] },
      };
      return values.enabled === false ? [] : [[id, record]];
    }),
  );
}
