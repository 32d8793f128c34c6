import { gathering, type Span } from '../../diagnostics/index.js';
import { isHookKey, isMapping, type TableProperties } from '../../project/index.js';
import { type Environment, renderSetting, Scope } from '../../render/index.js';
import { hasTemplateSyntax } from '../../render/template/index.js';
import { type Fields, fieldsOf } from './identity.js';

type Entry = Pick<TableProperties, 'package' | 'entry'>;

/** Their templates are for later, or for another tool. */
const KEPT_KEYS = [
  'tests',
  'data_tests',
  'sql_header',
  'filter',
  'where',
  'group_by',
  'order_by',
  'tables',
  'versions',
];
const DOC_CALL = /\bdoc\(\s*(?:["']([^"']+)["']\s*,\s*)?["']([^"']+)["']\s*\)/g;

/** Renders the templates among the properties, since a record must give their text without waiting. */
export async function renderProperties({ environment, resolver, subject }: Scope): Promise<void> {
  const { project, progress } = environment;
  const sources = project.sources.map((source) => ({ package: source.package, entry: source.sourceEntry }));
  const entries: Entry[] = [
    ...project.properties,
    ...project.sources,
    ...new Map(sources.map((source) => [source.entry.value, source])).values(),
    ...project.graphEntries,
    ...project.testProperties,
  ];
  const found = new Map<string, { text: string; package: string; span: Span }>();
  for (const { package: name, entry } of entries) {
    mapTemplates(entry.value, (text) => found.set(keyOf(name, text), { text, package: name, span: entry.span }));
  }
  for (const [key, { text, package: name, span }] of found) {
    const scope = new Scope({ ...environment, log() {} }, resolver, { ...subject, kind: 'operation', package: name });
    // One that fails stays as written. Whatever shows or stores a property reports its errors.
    const rendered = await gathering([], () => renderSetting(text, span, scope.options()));
    if (rendered !== undefined) progress.propertyValues.set(key, rendered);
  }
}

/** An entry of a YAML file with its templates rendered. */
export function renderedEntry({ package: name, entry }: Entry, { progress }: Environment): Fields {
  return fieldsOf(mapTemplates(entry.value, (text) => progress.propertyValues.get(keyOf(name, text)) ?? text));
}

/** The ids of the docs blocks that an entry's description names. */
export function docBlocks({ package: name, entry }: Entry): string[] {
  const calls = (entry.get('description').string() ?? '').matchAll(DOC_CALL);
  return [...calls].map(([, owner = name, block]) => `doc.${owner}.${block}`);
}

function keyOf(packageName: string, text: string): string {
  return `${packageName}\0${text}`;
}

function mapTemplates(value: unknown, change: (text: string) => unknown): unknown {
  if (typeof value === 'string') return hasTemplateSyntax(value) ? change(value) : value;
  if (Array.isArray(value)) return value.map((item) => mapTemplates(item, change));
  if (!isMapping(value) || value instanceof Date) return value;
  const isKept = (key: string) => KEPT_KEYS.includes(key) || isHookKey(key);
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, isKept(key) ? item : mapTemplates(item, change)]),
  );
}
