import { type GraphEntry, mergeLayers } from '../../project/index.js';
import type { Environment, Reference } from '../../render/index.js';
import { createdAt, settingsLayers } from './base.js';
import { type Dependencies, referenced, referentOf } from './dependencies.js';
import { type Fields, fieldsOf, filled, type IdentityRecord, identityRecord, itemsOf, unset } from './identity.js';
import { projectFile } from './project-file.js';
import { renderedEntry } from './yaml-text.js';

/** An enabled entry of a section such as `exposures`, for which slsb builds nothing. */
export interface Entry {
  readonly identity: IdentityRecord;
  /** Its keys, rendered. */
  readonly written: Fields;
  /** From dbt_project.yml and from the entry. */
  readonly config: Fields;
  readonly unrenderedConfig: Fields;
}

export type ExposureRecord = ReturnType<typeof exposureRecord>;
export type GroupRecord = ReturnType<typeof groupRecord>;

const KINDS = {
  exposures: 'exposure',
  groups: 'group',
  metrics: 'metric',
  semantic_models: 'semantic_model',
  saved_queries: 'saved_query',
};
const CALL = /^\s*(ref|source|metric)\s*\((.*)\)\s*$/s;
const ARGUMENT = /(?:(\w+)\s*=\s*)?(?:"([^"]*)"|'([^']*)'|([\w.]+))/g;

export function entriesOf(section: GraphEntry['section'], environment: Environment): Entry[] {
  const { project } = environment;
  return project.graphEntries
    .filter((one) => one.section === section)
    .map((one) => {
      const written = renderedEntry(one, environment);
      const place = { ...one, name: String(written.name), kind: KINDS[section], path: one.entry.span.file.path };
      const identity = identityRecord(place, project);
      const trees = [...new Set([one.package, project.name])].map(
        (name) => projectFile(project, name).values[section.replace('_', '-')],
      );
      const [own = [], overriding = []] = trees.map((tree) => settingsAlong(tree, identity.fqn));
      const merged = (config: unknown) =>
        mergeLayers(
          [...own, fieldsOf(config), ...overriding].map((values) => ({
            values,
            templated: false,
            spanOf: () => undefined,
          })),
        );
      return {
        identity,
        written,
        config: merged(written.config),
        unrenderedConfig: merged(one.entry.get('config').value),
      };
    })
    .filter(({ config }) => config.enabled !== false);
}

/** What `ref(…)`, `source(…)` and `metric(…)` name, each given as text. `metricId` finds a metric by its name. */
export function namedBy(
  calls: readonly unknown[],
  { identity }: Entry,
  environment: Environment,
  metricId: (name: string) => string | undefined = () => undefined,
): Dependencies {
  const references: Reference[] = [];
  const metrics: string[][] = [];
  for (const call of calls) {
    const [, kind, list = ''] = CALL.exec(String(call)) ?? [];
    const all = [...list.matchAll(ARGUMENT)].map(([, key, ...forms]) => ({ key, value: forms.find(Boolean) ?? '' }));
    const names = all.flatMap(({ key, value }) => (key ? [] : value));
    const common = { from: identity.package_name, span: undefined };
    if (kind === 'metric') metrics.push(names);
    else if (kind === 'source') references.push({ ...common, kind, name: names.join('.') });
    else if (kind === 'ref') {
      const version = all.find(({ key }) => key === 'v' || key === 'version')?.value;
      references.push({ ...common, kind, name: names.at(-1) ?? '', package: names.at(-2), version });
    }
  }
  const named = referenced(references, referentOf(environment), environment);
  const nodes = [...named.depends_on.nodes, ...metrics.flatMap((names) => metricId(names.at(-1) ?? '') ?? [])];
  return { ...named, metrics, depends_on: { macros: [], nodes } };
}

export function labelsOf({ written, config }: Entry): { meta: Fields; tags: string[] } {
  return {
    meta: { ...fieldsOf(written.meta), ...fieldsOf(config.meta) },
    tags: [...new Set([...itemsOf(written.tags), ...itemsOf(config.tags)].map(String))].sort(),
  };
}

export function exposureRecord(entry: Entry, environment: Environment, metricId: (name: string) => string | undefined) {
  const { identity, written, config } = entry;
  const { meta, tags } = labelsOf(entry);
  const { depends_on: parents, ...named } = namedBy(itemsOf(written.depends_on), entry, environment, metricId);
  return {
    ...identity,
    type: written.type,
    owner: ownerOf(written),
    ...filled({ description: '', label: null, maturity: null }, written),
    meta,
    tags,
    config: { enabled: true, ...config, tags, meta },
    unrendered_config: entry.unrenderedConfig,
    url: written.url ?? null,
    depends_on: parents,
    ...named,
    created_at: createdAt(environment),
  };
}

export function groupRecord({ identity: { fqn, ...identity }, written, config }: Entry, environment: Environment) {
  // dbt gives a group the config of the models beside it.
  const inherited = mergeLayers(settingsLayers('models', fqn, environment));
  return {
    ...identity,
    owner: ownerOf(written),
    description: written.description ?? null,
    config: { ...inherited, ...config, meta: { ...fieldsOf(inherited.meta), ...fieldsOf(config.meta) } },
  };
}

function ownerOf({ owner }: Fields): Fields {
  return { ...unset('email name'), ...fieldsOf(owner) };
}

/** The config at each level of a tree in dbt_project.yml, from its top down to a place. */
function settingsAlong(tree: unknown, [first, ...rest]: readonly string[]): Fields[] {
  const level = fieldsOf(tree);
  const own = Object.entries(level).filter(([key, value]) => key.startsWith('+') || typeof value !== 'object');
  const below = first !== undefined && Object.hasOwn(level, first) ? settingsAlong(level[first], rest) : [];
  return [Object.fromEntries(own.map(([key, value]) => [key.replace(/^\+/, ''), value])), ...below];
}
