import type { ConfigLayer, ConfigSection, TableProperties } from '../../project/index.js';
import type { Environment, Trace } from '../../render/index.js';
import { type Columns, columnRecords } from './columns.js';
import { type ConfigRecord, writtenConfig } from './config.js';
import type { Dependencies } from './dependencies.js';
import { type Checksum, type Fields, type IdentityRecord, pathInPackage } from './identity.js';
import { docBlocks, renderedEntry } from './yaml-text.js';

/** What every node of dbt's manifest has. */
export interface BaseRecord extends IdentityRecord {
  readonly database: string;
  readonly schema: string;
  readonly alias: string;
  readonly checksum: Checksum;
  readonly config: ConfigRecord;
  readonly tags: readonly string[];
  readonly description: string;
  readonly columns: Columns;
  readonly meta: Fields;
  readonly group: unknown;
  readonly docs: unknown;
  readonly patch_path: string | null;
  readonly build_path: string | null;
  readonly unrendered_config: Fields;
  /** Seconds since 1970. */
  readonly created_at: number;
  readonly config_call_dict: Fields;
  readonly unrendered_config_call_dict: Fields;
  readonly relation_name: string | null;
  readonly raw_code: string;
  readonly doc_blocks: readonly string[];
}

/** A node that has code, which is any but a seed. */
export interface CodeRecord extends BaseRecord, Dependencies {
  readonly language: 'sql' | 'python';
  readonly compiled_path: string | null;
  readonly contract: { readonly enforced: boolean; readonly alias_types: boolean; readonly checksum: string | null };
}

export interface BaseParts {
  readonly identity: IdentityRecord;
  readonly checksum: Checksum;
  readonly config: ConfigRecord;
  /** Config as it is written outside the node's code, weakest first. */
  readonly layers: readonly Pick<ConfigLayer, 'values' | 'overriding'>[];
  readonly code: string;
  readonly properties?: TableProperties;
  readonly trace?: Trace;
}

export const NO_CONTRACT = { enforced: false, alias_types: true, checksum: null };

/** The record of a node that has no relation, and stands in the target's schema. */
export function baseRecord(parts: BaseParts, environment: Environment): BaseRecord {
  const { identity, config, properties } = parts;
  const { target, project } = environment;
  const calls = parts.trace?.findings[0]?.layers ?? [];
  const patch = properties && pathInPackage(properties.span.file.path, properties.package, project);
  return {
    database: target.database,
    schema: target.schema,
    ...identity,
    alias: String(config.alias ?? identity.name),
    checksum: parts.checksum,
    config,
    tags: config.tags,
    description: String((properties && renderedEntry(properties, environment).description) ?? ''),
    columns: columnRecords(properties, environment),
    meta: config.meta,
    group: config.group,
    docs: config.docs ?? { show: true, node_color: null },
    patch_path: properties ? `${properties.package}://${patch}` : null,
    build_path: null,
    unrendered_config: writtenConfig([...parts.layers, ...calls]),
    created_at: createdAt(environment),
    config_call_dict: writtenConfig(calls),
    unrendered_config_call_dict: {},
    relation_name: null,
    raw_code: parts.code,
    doc_blocks: properties ? docBlocks(properties) : [],
  };
}

export function codeRecord(parts: BaseParts, named: Dependencies, environment: Environment): CodeRecord {
  const language = parts.identity.original_file_path.endsWith('.py') ? 'python' : 'sql';
  return { ...baseRecord(parts, environment), language, ...named, compiled_path: null, contract: NO_CONTRACT };
}

export function createdAt({ invocation }: Environment): number {
  return invocation.startedAt.getTime() / 1000;
}

/** What the trees of dbt_project.yml say about a place. */
export function settingsLayers(
  section: ConfigSection,
  fqn: readonly string[],
  { project }: Environment,
): ConfigLayer[] {
  return project.configFor(section, fqn).filter(({ early }) => early);
}
