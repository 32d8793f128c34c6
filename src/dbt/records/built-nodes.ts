import fs from 'node:fs';
import { type BuildNode, configOf, isSnippet, type SourceNode, YamlValue } from '../../project/index.js';
import { type Environment, RelationValue } from '../../render/index.js';
import { type BaseParts, type BaseRecord, baseRecord, type CodeRecord, codeRecord, settingsLayers } from './base.js';
import { type Columns, contractChecksum, tableConstraints } from './columns.js';
import { configRecord, writtenConfig } from './config.js';
import { dependencies } from './dependencies.js';
import { type Checksum, checksumOf, type Fields, fieldsOf, filled, identityRecord, itemsOf } from './identity.js';
import { projectFile } from './project-file.js';
import { renderedEntry } from './yaml-text.js';

export interface ModelRecord extends CodeRecord {
  readonly access: unknown;
  readonly constraints: readonly Fields[];
  readonly version: string | number | null;
  readonly latest_version: string | number | null;
  readonly deprecation_date: string | null;
  readonly defer_relation: null;
  readonly primary_key: readonly string[];
  readonly time_spine: Fields | null;
  readonly batch: null;
}

export interface SnapshotRecord extends CodeRecord {
  readonly defer_relation: null;
}

export interface SeedRecord extends BaseRecord {
  readonly root_path: string;
  readonly depends_on: { readonly macros: readonly string[] };
  readonly defer_relation: null;
}

/** dbt does not read a larger seed for its checksum. */
const LARGEST_HASHED_SEED = 1024 * 1024;
/** Config that may also stand directly in a node's properties. */
const DIRECT_KEYS = ['meta', 'docs', 'access', 'group'];

export function builtRecord(node: BuildNode, environment: Environment): ModelRecord | SnapshotRecord | SeedRecord {
  const parts = partsOf(node, environment);
  const named = dependencies(parts.trace, environment, node.rules.extensions ? node.dependsOn : []);
  const place = {
    database: node.relation.database ?? environment.target.database,
    schema: node.relation.schema,
    alias: node.relation.name,
    relation_name: isSnippet(node) ? null : relationName(node, environment),
  };
  if (node.seed) {
    const { root } = projectFile(environment.project, node.package);
    const { macros } = named.depends_on;
    return {
      ...baseRecord(parts, environment),
      ...place,
      root_path: root,
      depends_on: { macros },
      defer_relation: null,
    };
  }
  const record = { ...codeRecord(parts, named, environment), ...place };
  if (node.kind !== 'model') return { ...record, defer_relation: null };

  const written = node.properties ? renderedEntry(node.properties, environment) : {};
  const constraints = tableConstraints(written.constraints);
  const { enforced, alias_types: aliasTypes } = fieldsOf(record.config.contract);
  const checksum = enforced ? contractChecksum(record.columns, constraints, record.config.materialized) : null;
  return {
    ...record,
    contract: { enforced: enforced === true, alias_types: aliasTypes !== false, checksum },
    access: record.config.access,
    constraints,
    version: node.version?.version ?? null,
    latest_version: node.version?.latest ?? null,
    deprecation_date: instantOf(written.deprecation_date),
    defer_relation: null,
    primary_key: primaryKey(node, record.columns, constraints),
    time_spine: written.time_spine ? timeSpine(fieldsOf(written.time_spine)) : null,
    batch: null,
  };
}

/** As `ref` or `source` prints it. */
export function relationName({ relation, config, rules }: BuildNode | SourceNode, environment: Environment): string {
  return RelationValue.of(environment, rules, { relation, ephemeral: false, quoting: config.quoting }).str();
}

function partsOf(node: BuildNode, environment: Environment): BaseParts {
  const { properties, config, kind } = node;
  const trace = environment.progress.traceOf(node.id);
  const text = node.file?.text.trim() ?? '';
  const identity = { ...identityRecord(node, environment.project) };
  const isYaml = kind === 'snapshot' && properties?.entry.get('relation').exists;
  const isBlock = kind === 'snapshot' && !isYaml && trace?.template?.text !== node.file?.text;
  if (isYaml) identity.path += `/${node.name}.sql`;
  if (isBlock) identity.fqn = [...node.folders, node.path.replace(/^.*\/|\.\w+$/g, ''), node.name];

  const section = kind === 'seed' ? 'seeds' : kind === 'snapshot' ? 'snapshots' : 'models';
  // dbt renders a YAML file before it looks at it, so this is as unrendered as that config gets.
  const entry = properties && YamlValue.of(renderedEntry(properties, environment), properties.span);
  const direct = entry ? [configOf(entry, DIRECT_KEYS)] : [];
  const layers = [...settingsLayers(section, identity.fqn, environment), ...direct];
  const written = writtenConfig([...layers, ...(trace?.findings[0]?.layers ?? [])]);
  const values = {
    ...Object.fromEntries(DIRECT_KEYS.flatMap((key) => (written[key] ? [[key, written[key]]] : []))),
    ...config.values,
    materialized: config.materialized ?? node.materialization.name,
    // The project's own `quoting` is no part of a node's config.
    quoting: written.quoting ? config.quoting : {},
  };
  return {
    identity,
    checksum: node.seed ? seedChecksum(node.seed.absolutePath, identity.original_file_path) : checksumOf(text),
    config: configRecord(kind, { ...config, values }),
    layers,
    code: isYaml || isBlock ? (trace?.template?.text ?? '') : text,
    properties,
    trace,
  };
}

function seedChecksum(file: string, shownPath: string): Checksum {
  const size = fs.statSync(file, { throwIfNoEntry: false })?.size ?? Infinity;
  if (size > LARGEST_HASHED_SEED) return { name: 'path', checksum: shownPath };
  // Python does not take a byte order mark for white space.
  return checksumOf(
    fs
      .readFileSync(file, 'utf8')
      .replace(/^[^\S\uFEFF]+/, '')
      .trimEnd(),
  );
}

/** A date without a zone is taken for UTC. */
function instantOf(written: unknown): string | null {
  if (!written) return null;
  const text = written instanceof Date ? written.toISOString().replace('.000', '') : String(written);
  const [, day, time = '00:00:00', zone = 'Z'] = /^([\d-]{10})(?:[T ]([\d:.]+) ?(Z|[-+][\d:]+)?)?$/.exec(text) ?? [];
  return day ? `${day}T${time.replace(/\.0+$/, '')}${zone === 'Z' ? '+00:00' : zone}` : text;
}

function timeSpine(written: Fields): Fields {
  const custom = itemsOf(written.custom_granularities).map(fieldsOf);
  return {
    standard_granularity_column: written.standard_granularity_column,
    custom_granularities: custom.map((one) => filled({ name: null, column_name: null }, one)),
  };
}

/** From a constraint, else from the tests that say that columns are unique, preferring those that are also never null. */
function primaryKey({ properties }: BuildNode, columns: Columns, constraints: readonly Fields[]): string[] {
  const isKey = ({ type }: Fields) => type === 'primary_key';
  const declared =
    constraints.find(isKey)?.columns ?? Object.values(columns).find((one) => one.constraints.some(isKey))?.name;
  if (declared) return itemsOf(declared).map(String);
  const tested = (names: readonly string[], enabled?: boolean) =>
    (properties?.tests ?? [])
      .filter(({ test }) => names.includes(test.slice(test.lastIndexOf('.') + 1)))
      .filter(({ config }) => !enabled || config.values.enabled !== false)
      .flatMap(({ column, arguments: given }) =>
        itemsOf(column?.name ?? given.column_name ?? given.combination_of_columns).map(String),
      );
  const uniqueness = ['unique', 'unique_combination_of_columns'];
  const [unique, notNull] = [tested(uniqueness), tested(['not_null'])];
  const choices = [unique.filter((name) => notNull.includes(name)), tested(uniqueness, true), unique];
  return [...new Set(choices.find(({ length }) => length > 0))].sort();
}
