import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { didYouMean, fail, messageOf } from '../../diagnostics/index.js';
import { isMapping } from '../../project/index.js';
import type { SourceContext } from './call.js';
import { scanFile } from './digests.js';
import { DEFAULT_LIMITS, LIMIT_KEYS, overrideLimits } from './limits.js';
import type { SourceFunction, SourceLimits, SourceSettings } from './source-function.js';
import { Values } from './values.js';

/** A function as the project has set it up. */
export interface Definition {
  readonly name: string;
  readonly source: SourceFunction;
  readonly settings: SourceSettings;
  readonly limits: SourceLimits;
  /** The project's own module, by its path in slsb.yml. */
  readonly module?: { readonly path: string; readonly url: string; readonly hash: string };
}

const BUILT_IN = new Map<string, () => Promise<SourceFunction>>([
  ['http', async () => (await import('./built-in/http.js')).http],
  ['s3', async () => (await import('./built-in/s3.js')).s3],
  ['fred', async () => (await import('./built-in/fred.js')).fred],
  ['edgar', async () => (await import('./built-in/edgar.js')).edgar],
  ['kaggle', async () => (await import('./built-in/kaggle.js')).kaggle],
  ['command', async () => (await import('./built-in/command.js')).command],
]);

/** A project's module replaces the built-in function of the same name. */
export async function defineFunction(name: string, context: SourceContext): Promise<Definition> {
  const written = (await context.settings(name))?.value ?? {};
  const all = typeof written === 'string' ? { module: written } : written;
  if (!isMapping(all)) fail(`source_functions.${name} must be the path of a module, or a mapping of settings`);
  const values = Values.ofSettings(name, all);
  const modulePath = values.text('module');
  const { source, module } = modulePath ? await loadModule(modulePath, context.root) : await loadBuiltIn(name);
  if (source.settings) values.allowOnly([...source.settings, ...LIMIT_KEYS, 'module'], 'key');
  const isOwn = (key: string) => source.settings?.includes(key) ?? (key !== 'module' && !LIMIT_KEYS.includes(key));
  const settings = Object.fromEntries(Object.entries(all).filter(([key]) => isOwn(key)));
  const limits = [new Values(source.defaults ?? {}), values].reduce(overrideLimits, DEFAULT_LIMITS);
  return { name, source, settings, limits, module };
}

type Loaded = Pick<Definition, 'source' | 'module'>;

async function loadBuiltIn(name: string): Promise<Loaded> {
  const load = BUILT_IN.get(name);
  if (load) return { source: await load() };
  const hint = didYouMean(name, BUILT_IN.keys()) ?? `write "${name}: ./sources/${name}.mjs", or give it a module key`;
  return fail(`source_functions.${name} is not built in, and names no module`, { hint });
}

async function loadModule(written: string, root: string): Promise<Loaded> {
  const file = path.resolve(root, written);
  const { hash } = await scanFile(file).catch((thrown) =>
    fail(`cannot read the module ${written}: ${messageOf(thrown).split(',')[0]}`, {
      hint: "a module's path is relative to the project's folder",
    }),
  );
  const url = pathToFileURL(file).href;
  // Node keeps a module by its URL, so the query lets a process that lasts see an edit.
  const exported: { default?: unknown } = await import(`${url}?content=${hash.slice(0, 16)}`).catch((thrown) =>
    fail(`cannot load the module ${written}: ${messageOf(thrown)}`),
  );
  const source = typeof exported.default === 'function' ? { fetch: exported.default } : exported.default;
  if (isSourceFunction(source)) return { source, module: { path: written, url, hash } };
  return fail(`the module ${written} does not export a source function`, {
    hint: 'write "export default { parameters: [], async fetch(args, tools) { … } }"',
  });
}

function isSourceFunction(value: unknown): value is SourceFunction {
  if (!isMapping(value) || typeof value.fetch !== 'function') return false;
  return [value.parameters, value.settings].every((names) => names === undefined || Array.isArray(names));
}
