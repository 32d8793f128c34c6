import { createHash } from 'node:crypto';
import { type GenericTest, isMapping, type Node, type TestNode } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { fromJs, repr, str } from '../../render/template/index.js';
import type { Fields } from './identity.js';

/** One use of a generic test, as dbt names it. */
export interface TestIdentity {
  readonly written: GenericTest;
  readonly owner: Extract<Node, { readonly relation: unknown }>;
  readonly name: string;
  /** The name, or a shorter one where a database would cut it. */
  readonly shortName: string;
  readonly uniqueId: string;
  readonly metadata: { readonly name: string; readonly kwargs: Fields; readonly namespace: string | null };
}

const LONGEST_ALIAS = 63;
const known = new WeakMap<TestNode, TestIdentity>();

/** Nothing for a singular test. */
export function testIdentity(test: TestNode, { progress }: Environment): TestIdentity | undefined {
  const owner = progress.nodes.get(test.attachedTo ?? '');
  if (known.has(test) || !owner || !('relation' in owner)) return known.get(test);
  const written = owner.properties?.tests.find((one) => one.arguments === test.arguments);
  if (!written) return undefined;

  const { column } = written;
  const given = {
    ...(column && { column_name: column.quote ? `"${column.name}"` : column.name }),
    ...written.arguments,
  };
  const namespace = test.namespace ?? null;
  const kwargs = { ...given, model: `{{ get_where_subquery(${callFor(owner)}) }}` };
  const metadata = { name: test.genericName ?? written.test, kwargs, namespace };
  const prefix = [namespace, owner.kind === 'source' && 'source', metadata.name, owner.name.replace('.', '_')]
    .filter(Boolean)
    .join('_');
  const name = written.name ?? `${prefix}_${argumentWords(given).join('__')}`;
  const shortName = written.name || name.length <= LONGEST_ALIAS ? name : `${prefix.slice(0, 30)}_${md5(name)}`;
  const uniqueId = `test.${test.package}.${name}.${md5(name + repr(fromJs(asSortedText(metadata)))).slice(-10)}`;
  const identity = { written, owner, name, shortName, uniqueId, metadata };
  known.set(test, identity);
  return identity;
}

function callFor(owner: TestIdentity['owner']): string {
  if (owner.kind === 'source') return `source('${owner.name.replace('.', "', '")}')`;
  return owner.version ? `ref('${owner.version.model}', version='${owner.version.version}')` : `ref('${owner.name}')`;
}

function argumentWords(given: Fields): string[] {
  return Object.keys(given)
    .sort()
    .flatMap((key) => (isMapping(given[key]) ? Object.values(given[key]) : [given[key]].flat()))
    .map((value) => str(fromJs(value)).replace(/\W+/g, '_'));
}

function asSortedText(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asSortedText);
  if (!isMapping(value)) return str(fromJs(value));
  return new Map(
    Object.keys(value)
      .sort()
      .map((key) => [key, asSortedText(value[key])]),
  );
}

function md5(text: string): string {
  return createHash('md5').update(text).digest('hex');
}
