import picomatch from 'picomatch';
import { didYouMean, fail } from '../diagnostics/index.js';
import type { BuildNode, Node, NodeBase, TestNode, UnitTestNode } from '../project/index.js';

/** What selectors can ask of a node. */
export type Selectable = NodeBase &
  Pick<Node, 'kind'> &
  Partial<
    Pick<BuildNode, 'materialization' | 'version'> & Pick<TestNode, 'genericName'> & Pick<UnitTestNode, 'unitTest'>
  >;

type Matches = (text: string) => boolean;
type Method = (value: string) => (node: Selectable) => boolean;

const TEST_TYPES: Readonly<Record<string, (node: Selectable) => boolean>> = {
  unit: (node) => node.kind === 'unit_test',
  data: (node) => node.kind === 'test',
  generic: (node) => node.genericName !== undefined,
  singular: (node) => node.kind === 'test' && node.genericName === undefined,
};

const METHODS = new Map<string, Method>([
  ['fqn', byName],
  ['path', byPath],
  ['source', bySource],
  ['metric', (value) => (node) => node.kind === 'metric' && byDottedEnd(value, node.name)],
  ['tag', any((node) => node.tags)],
  ['package', any((node) => [node.package])],
  ['resource_type', any((node) => [node.kind])],
  ['test_name', any((node) => (node.genericName === undefined ? [] : [node.genericName]))],
  ['unit_test', any(unitTestNames)],
  ['file', any((node) => [fileName(node), fileName(node).replace(/\.[^.]*$/, '')])],
  ['group', any((node) => configValues(node, ['group']))],
  ['access', any((node) => configValues(node, ['access']))],
  ['version', any(ageOf)],
  ['test_type', (value) => TEST_TYPES[value] ?? fail(`test_type is one of ${Object.keys(TEST_TYPES).join(', ')}`)],
]);

/** The test for one selector without its graph operators, such as `orders`, `tag:daily` or `models/staging`. */
export function matcherFor(selector: string): (node: Selectable) => boolean {
  const [, method, value = selector] = /^([\w.]+):(.*)$/s.exec(selector) ?? [];
  if (method === undefined) {
    if (value.includes('/') || value.includes('\\')) return byPath(value);
    return /\.(sql|csv)$/i.test(value) ? matcherFor(`file:${value}`) : byName(value);
  }
  if (method.startsWith('config.')) return any((node) => configValues(node, method.split('.').slice(1)))(value);
  const known = METHODS.get(method);
  if (known) return known(value);
  if (method === 'state')
    fail('the selector method "state" is not supported', { hint: 'leave it out: a build skips what has not changed' });
  const hint = didYouMean(method, METHODS.keys()) ?? `the methods are ${[...METHODS.keys()].join(', ')} and config.KEY`;
  return fail(`unknown selector method "${method}"`, { hint });
}

function glob(pattern: string): Matches {
  const lower = pattern.toLowerCase();
  if (!/[*?[]/.test(pattern)) return (text) => text.toLowerCase() === lower;
  const matches = picomatch(pattern, { nocase: true, dot: true });
  return (text) => matches(text);
}

function any(textsOf: (node: Selectable) => readonly string[]): Method {
  return (value) => {
    const matches = glob(value);
    return (node) => textsOf(node).some(matches);
  };
}

/** A name, or the start of the dotted path `package.folder.name`, with or without the package. */
function byName(value: string): (node: Selectable) => boolean {
  const matchesName = glob(value);
  const parts = value.split('.').map(glob);
  const startsWithParts = (names: readonly string[]) => parts.every((part, at) => part(names[at] ?? '\0'));
  const isPattern = /^[^.]*[*?[][^.]*$/.test(value);
  return (node) => {
    if (node.kind === 'source') return false;
    const { version } = node;
    if (version && [version.model, `${version.model}.v${version.version}`].some(matchesName)) return true;
    if (unitTestNames(node).some(matchesName)) return true;
    if (matchesName(node.name) || (node.kind === 'metric' && byDottedEnd(value, node.name))) return true;
    const dotted = [...node.folders, node.name];
    return !isPattern && parts.length <= dotted.length && (startsWithParts(dotted) || startsWithParts(dotted.slice(1)));
  };
}

/** A file, a folder, or a pattern for either. */
function byPath(value: string): (node: Selectable) => boolean {
  const pattern = value.replaceAll('\\', '/').replace(/^\.\//, '').replace(/\/+$/, '');
  const matches = glob(pattern);
  return ({ path }) => path.split('/').some((_, at, parts) => matches(parts.slice(0, at + 1).join('/')));
}

/** `source`, `source.table` or `package.source.table`. */
function bySource(value: string): (node: Selectable) => boolean {
  const matches = glob(value);
  return (node) =>
    node.kind === 'source' && [node.name.split('.')[0] ?? '', node.name, `${node.package}.${node.name}`].some(matches);
}

function byDottedEnd(value: string, dotted: string): boolean {
  return [dotted, dotted.slice(dotted.indexOf('.') + 1)].some(glob(value));
}

/** A unit test is a node for each version of its model, and its written name means them all. */
function unitTestNames({ name, unitTest }: Selectable): string[] {
  return unitTest ? [name, String(unitTest.entry.get('name').value)] : [];
}

function ageOf({ kind, version }: Selectable): string[] {
  if (!version) return kind === 'model' ? ['none'] : [];
  const order = String(version.version).localeCompare(String(version.latest), 'en', { numeric: true });
  return [order === 0 ? 'latest' : order < 0 ? 'old' : 'prerelease'];
}

function fileName({ path }: Selectable): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

function configValues(node: Selectable, keys: readonly string[]): string[] {
  const found = keys.reduce<unknown>(
    (value, key) => (typeof value === 'object' && value !== null ? Reflect.get(value, key) : undefined),
    { ...node.config.values, materialized: node.materialization?.name, tags: node.tags },
  );
  return [found ?? []].flat().map(String);
}
