import type { Manifest, Step } from '../compile/index.js';
import { fail } from '../diagnostics/index.js';
import { cachedSourceHash, fetchSource, type SourceContext } from '../ingest/sources/index.js';
import type { Fetch } from '../project/index.js';
import { renderSetting, settingOptions } from '../render/index.js';
import type { Queryable } from '../sql/index.js';
import type { Fingerprint } from './plan/fingerprint.js';
import { verifyGuards } from './tables/steps.js';
import { cellText } from './tests/sample.js';

export type Fetched = Awaited<ReturnType<typeof fetchSource>>;

export interface FetchOptions {
  /** Source functions use only what is cached, however old. */
  readonly offline?: boolean;
  readonly signal?: AbortSignal;
}

/** Runs a source function. `parameterQuery` is its `paramquery`, whose values become its `paramlist`. */
export async function runFetch(
  manifest: Manifest,
  { call, parameter }: Fetch,
  parameterQuery: Step | undefined,
  database: () => Promise<Queryable>,
  options: FetchOptions,
): Promise<Fetched> {
  const context = contextOf(manifest, options);
  if (!parameter || !parameterQuery) return fetchSource(call, context);
  await verifyGuards(parameterQuery, await database());
  const { columns, rows } = await (await database()).query(parameterQuery.sql);
  if (columns.length !== 1)
    fail(`paramquery must give one column, and gives ${columns.length}`, { span: parameter.query.spanOf() }, 'failed');
  // Sorted, because rows come in no fixed order and the same values must give the same content.
  const values = [
    ...new Set(
      rows.flatMap(([cell = null]) => (cell === null ? [] : typeof cell === 'object' ? cellText(cell) : cell)),
    ),
  ].sort();
  return fetchSource({ ...call, named: { ...call.named, paramlist: [parameter.placeholder, values] } }, context);
}

/** A fetch's fingerprint, if the cache can tell it without fetching. */
export async function cachedFingerprint(
  manifest: Manifest,
  { call, parameter }: Fetch,
  options: FetchOptions,
): Promise<Fingerprint | undefined> {
  const hash = parameter
    ? undefined
    : await cachedSourceHash(call, contextOf(manifest, options)).catch(() => undefined);
  return hash === undefined ? undefined : contentFingerprint(hash);
}

/** Only the rows count, so that the same content rebuilds nothing. */
export function contentFingerprint(hash: string): Fingerprint {
  return { sql: '', config: '', hooks: '', files: { 'the fetched content': hash } };
}

function contextOf({ environment }: Manifest, { offline = false, signal }: FetchOptions): SourceContext {
  const { project, env, secrets, log } = environment;
  async function settings(name: string) {
    const [, yaml] = [...project.sourceFunctions].find(([key]) => key.toLowerCase() === name) ?? [];
    return (
      yaml && {
        value: await renderSetting(yaml.value, yaml.span, settingOptions(project, environment)),
        span: yaml.span,
      }
    );
  }
  return { root: project.root, env, secrets, offline, signal, log, settings };
}
