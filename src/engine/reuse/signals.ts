import { type MappedText, mapped, type Text } from '../../diagnostics/index.js';
import type { SourceNode, YamlValue } from '../../project/index.js';
import { Scope } from '../../render/index.js';
import type { Session } from '../../targets/index.js';
import { digest } from '../digest.js';
import type { Workspace } from '../options.js';

export function hasSignal(source: SourceNode | undefined): boolean {
  const { query, field } = source ? signalOf(source) : {};
  return (query ?? field) !== undefined;
}

/** Reads what a source declares to change whenever its rows do, if it declares anything. */
export async function readSignal(
  { manifest, target }: Workspace,
  source: SourceNode,
  session: Session,
): Promise<string | undefined> {
  const { query, field } = signalOf(source);
  const template = query ?? field;
  if (!template) return undefined;
  const table = target.dialect.relationName(source.relation);
  const subject = { name: source.name, kind: 'source', package: source.package, path: source.path, layers: [] };
  const scope = new Scope(manifest.environment, manifest.registry.resolve, subject, { variables: { this: table } });
  const rendered = await scope.render(template);
  const statement: Text = query ? rendered : mapped`SELECT max(${rendered}\n) FROM ${table}`;
  return digest([rendered.text, (await session.query(statement)).rows]);
}

/** A table's own setting comes before its source's, and a `null` there turns that off. */
function signalOf({ properties: { entry, sourceEntry } }: SourceNode): { query?: MappedText; field?: MappedText } {
  const declares = (owner: YamlValue) => ['loaded_at_query', 'loaded_at_field'].some((key) => key in owner.mapping());
  const owner = [entry.get('config'), entry, sourceEntry.get('config'), sourceEntry].find(declares);
  return { query: owner?.get('loaded_at_query').optionalText(), field: owner?.get('loaded_at_field').optionalText() };
}
