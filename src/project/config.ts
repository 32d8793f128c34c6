import * as v from 'valibot';
import {
  type Diagnostic,
  didYouMean,
  error,
  type MappedText,
  SlsbError,
  type Span,
  warning,
} from '../diagnostics/index.js';
import type { ConfigLayer } from './project.js';
import type { Rules } from './rules.js';
import { anyMapping, describeIssues } from './validate.js';
import { isMapping, locateText } from './yaml.js';

const toList = (value: string | string[]) => (typeof value === 'string' ? [value] : value);
const names = v.pipe(v.union([v.string(), v.array(v.string())]), v.transform(toList));
const flag = v.optional(v.boolean());
const text = v.optional(v.string());
const quoted = v.nullish(v.boolean());
const index = v.object({ columns: names, unique: flag, type: text });

const configSchema = v.object({
  enabled: flag,
  materialized: text,
  schema: text,
  database: text,
  alias: text,
  tags: v.optional(names, []),
  always: flag,
  defaults: flag,
  timeout: v.optional(v.pipe(v.number(), v.gtValue(0, 'must be a number of seconds above 0'))),
  full_refresh: flag,
  indexes: v.optional(v.array(index), []),
  grants: v.optional(v.pipe(anyMapping, v.record(v.string(), names))),
  contract: v.optional(v.object({ enforced: flag, alias_types: flag })),
  persist_docs: v.optional(v.object({ relation: flag, columns: flag })),

  unique_key: v.optional(
    v.pipe(
      names,
      v.filterItems((key) => key.trim() !== ''),
    ),
    [],
  ),
  incremental_strategy: text,
  incremental_predicates: v.optional(names, []),
  on_schema_change: v.optional(v.picklist(['ignore', 'fail', 'append_new_columns', 'sync_all_columns']), 'ignore'),
  merge_update_columns: v.optional(names),
  merge_exclude_columns: v.optional(names),

  strategy: text,
  updated_at: text,
  check_cols: v.optional(names),
  hard_deletes: v.optional(v.picklist(['ignore', 'invalidate', 'new_record'])),
  invalidate_hard_deletes: flag,
  dbt_valid_to_current: text,
  snapshot_meta_column_names: v.optional(v.record(v.string(), v.nullable(v.string()))),
  target_schema: text,
  target_database: text,
  sql_header: text,
  quoting: v.optional(v.object({ database: quoted, schema: quoted, identifier: quoted })),

  severity: v.optional(v.pipe(v.string(), v.toLowerCase(), v.picklist(['error', 'warn'])), 'error'),
  warn_if: v.optional(v.string(), '!= 0'),
  error_if: v.optional(v.string(), '!= 0'),
  fail_calc: v.optional(v.string(), 'count(*)'),
  where: text,
  limit: v.optional(v.pipe(v.number(), v.integer('must be a whole number'))),
  store_failures: flag,
  store_failures_as: v.optional(v.picklist(['table', 'view', 'ephemeral'])),
});

const HOOK_KEYS = ['pre_hook', 'post_hook'];
/** Keys that describe a node. Changing one rebuilds nothing. */
export const DESCRIPTIVE_KEYS = ['tags', 'meta', 'docs', 'description', 'group', 'access', 'timeout', 'full_refresh'];
/** Mappings that a later layer adds to, rather than replaces. */
const MERGED_KEYS = ['meta', 'column_types', 'quoting', 'docs', 'contract', 'grants', 'snapshot_meta_column_names'];
/** Those of the strategy microbatch, which checks them itself. Batches always run in turn. */
const BATCH_KEYS = ['event_time', 'begin', 'batch_size', 'lookback', 'concurrent_batches'];
const KNOWN_KEYS = [...Object.keys(configSchema.entries), ...BATCH_KEYS, ...HOOK_KEYS, ...DESCRIPTIVE_KEYS];

export interface Hook {
  readonly sql: MappedText;
  /** `false` runs it outside the node's transaction, as VACUUM needs. */
  readonly transaction: boolean;
}

/** A node's config, with every layer applied. Keys keep dbt's spelling. */
export type Config = Readonly<v.InferOutput<typeof configSchema>> & {
  readonly preHooks: readonly Hook[];
  readonly postHooks: readonly Hook[];
  /** Every key that was set, hooks aside. */
  readonly values: Readonly<Record<string, unknown>>;
  spanOf(key: string): Span | undefined;
};

const EMPTY_CONFIG: Config = {
  ...v.parse(configSchema, {}),
  preHooks: [],
  postHooks: [],
  values: {},
  spanOf: () => undefined,
};

/** By their last layer. The nodes of one folder mostly have the very same layers. */
const resolved = new WeakMap<ConfigLayer, { readonly layers: readonly ConfigLayer[]; readonly config: Config }>();

export function isHookKey(key: string): boolean {
  return HOOK_KEYS.includes(key.replace('-', '_'));
}

/** Applies layers, weakest first: tags and hooks add up, a few mappings merge, and any other key is replaced. */
export function mergeLayers(layers: readonly ConfigLayer[]): Record<string, unknown> {
  const merged = new Map<string, unknown>();
  for (const layer of inOrder(layers)) {
    for (const [key, value] of Object.entries(layer.values)) {
      const earlier = merged.get(key);
      if (isHookKey(key)) continue;
      if (key === 'predicates') merged.set('incremental_predicates', value ?? []);
      else if (key === 'tags') merged.set(key, [...new Set([earlier ?? [], value ?? []].flat())]);
      else if (value === null || value === undefined) merged.delete(key);
      else if (MERGED_KEYS.includes(key) && isMapping(value)) merged.set(key, mergeMapping(key, earlier, value));
      else merged.set(key, value);
    }
  }
  return Object.fromEntries(merged);
}

/** Merges and checks layers whose templates are rendered. Throws every wrong value at once. */
export function resolveConfig(given: readonly ConfigLayer[]): Config {
  const layers = inOrder(given).filter((layer) => Object.keys(layer.values).length > 0);
  const last = layers.at(-1);
  if (!last) return EMPTY_CONFIG;
  const known = resolved.get(last);
  if (known?.layers.length === layers.length && known.layers.every((layer, at) => layer === layers[at]))
    return known.config;
  const config = parseLayers(layers);
  resolved.set(last, { layers, config });
  return config;
}

function parseLayers(layers: readonly ConfigLayer[]): Config {
  const values = mergeLayers(layers);
  const spanOf = (key: string) => layers.findLast((layer) => key in layer.values)?.spanOf(key);
  const result = v.safeParse(configSchema, values);
  if (!result.success) throw new SlsbError(describeIssues(result.issues, ([key]) => spanOf(String(key))));
  const hooks = (name: string) => layers.flatMap((layer) => hooksOf(layer, name));
  const { sql_header: header } = result.output;
  const headers = header ? [{ sql: locateText(header, spanOf('sql_header')), transaction: true }] : [];
  return {
    ...result.output,
    preHooks: [...hooks('pre_hook'), ...headers],
    postHooks: hooks('post_hook'),
    values,
    spanOf,
  };
}

/** A key that is nearly a known one is an error. Any other may be for `config.get`, and is only a warning. */
export function unknownConfigKeys(config: Config, moreKeys: readonly string[]): Diagnostic[] {
  const known = [...KNOWN_KEYS, ...moreKeys];
  const unknown = Object.keys(config.values).filter((key) => !known.includes(key));
  return unknown.map((key) => {
    const nearest = didYouMean(key, known);
    const parts = { span: config.spanOf(key), hint: nearest ?? 'keep values of your own under meta' };
    return (nearest ? error : warning)(`unknown config key "${key}"`, parts);
  });
}

type Configured = { readonly config: Config; readonly rules: Rules };

/** The config that a target may act on: without what the node's rules give no effect. Templates still see all of it. */
export function heededValues({ config: { values }, rules: { unheededKeys } }: Configured): Config['values'] {
  const unheeded = Object.keys(unheededKeys).filter((key) => key in values && unheededKeys[key]?.(values[key]));
  if (unheeded.length === 0) return values;
  return Object.fromEntries(Object.entries(values).filter(([key]) => !unheeded.includes(key)));
}

/** A warning for each key that is set and has no effect. One that many nodes share is named once. */
export function unheededConfigKeys(nodes: readonly Configured[]): Diagnostic[] {
  const found = new Map<string, Diagnostic>();
  for (const { config, rules } of nodes) {
    for (const key in rules.unheededKeys) {
      const why = key in config.values && !found.has(key) && rules.unheededKeys[key]?.(config.values[key]);
      if (why) found.set(key, warning(`"${key}" has no effect: ${why}`, { span: config.spanOf(key) }));
    }
  }
  return [...found.values()];
}

/** A hook that dbt's `before_begin` or `after_commit` made: a JSON object. */
export function encodedHook(text: string): { sql: string; transaction: boolean } | undefined {
  if (!/^\s*\{\s*"/.test(text)) return undefined;
  try {
    const hook: unknown = JSON.parse(text);
    if (!isMapping(hook) || typeof hook.sql !== 'string') return undefined;
    return { sql: hook.sql, transaction: hook.transaction !== false };
  } catch {
    return undefined;
  }
}

function inOrder(layers: readonly ConfigLayer[]): readonly ConfigLayer[] {
  if (!layers.some(({ overriding }) => overriding)) return layers;
  return [...layers.filter(({ overriding }) => !overriding), ...layers.filter(({ overriding }) => overriding)];
}

/** In grants, `+select` adds roles to those of earlier layers. */
function mergeMapping(key: string, earlier: unknown, later: Record<string, unknown>): Record<string, unknown> {
  const merged = new Map(Object.entries(isMapping(earlier) ? earlier : {}));
  for (const [name, value] of Object.entries(later)) {
    if (key !== 'grants' || !name.startsWith('+')) merged.set(name, value);
    else merged.set(name.slice(1), [merged.get(name.slice(1)) ?? [], value].flat());
  }
  return Object.fromEntries(merged);
}

/** A hook is text, or a mapping with its text under `sql`. */
function hooksOf(layer: ConfigLayer, name: string): Hook[] {
  return [name, name.replace('_', '-')].flatMap((key) =>
    [layer.values[key] ?? []].flat().map((written: unknown) => {
      const hook = (typeof written === 'string' && encodedHook(written)) || written;
      const sql = isMapping(hook) ? hook.sql : hook;
      const transaction = !isMapping(hook) || hook.transaction !== false;
      if (typeof sql === 'string') return { sql: locateText(sql, layer.spanOf(key)), transaction };
      throw new SlsbError(error(`"${key}" must be a statement or a list of statements`, { span: layer.spanOf(key) }));
    }),
  );
}
