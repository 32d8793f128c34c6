import { didYouMean, fail, type Span } from '../diagnostics/index.js';
import { INDIRECT_SELECTIONS, type IndirectSelection, isMapping } from '../project/index.js';

/** An entry of dbt's selectors.yml, rendered. */
export interface NamedSelector {
  readonly name: string;
  readonly isDefault: boolean;
  readonly definition: unknown;
  readonly span: Span;
}

/** What command-line selectors give, with the tests of those nodes. */
type Find<Node> = (selector: string, mode?: IndirectSelection) => Set<Node>;

/** The nodes of the selector `name`, whose definition nests unions, intersections and exclusions. */
export function evaluateNamed<Node>(
  all: readonly NamedSelector[],
  name: string,
  find: Find<Node>,
  using: readonly string[] = [],
): Set<Node> {
  const names = all.map((one) => one.name);
  const selector = all.find((one) => one.name === name);
  if (!selector) fail(`there is no selector "${name}" in selectors.yml`, { hint: didYouMean(name, names) });
  const { span } = selector;
  if (using.includes(name)) fail(`the selector "${name}" refers to itself`, { span });

  const unionOf = (definitions: unknown) => new Set([definitions ?? []].flat().flatMap((one) => [...evaluate(one)]));
  const without = (nodes: Iterable<Node>, excluded: Set<Node>) =>
    new Set([...nodes].filter((node) => !excluded.has(node)));
  const evaluate = (definition: unknown): Set<Node> => {
    if (typeof definition === 'string') return find(definition);
    if (!isMapping(definition)) return fail(`the selector "${name}" has no definition`, { span });
    const members = definition.union ?? definition.intersection;
    if (Array.isArray(members)) {
      const isExclusion = (member: unknown) => isMapping(member) && Object.keys(member).join() === 'exclude';
      const sets = members.filter((member) => !isExclusion(member)).map(evaluate);
      const nodes = sets
        .flatMap((set) => [...set])
        .filter((node) => definition.union || sets.every((set) => set.has(node)));
      return without(nodes, unionOf(members.filter(isExclusion).flatMap((member) => member.exclude)));
    }
    const [method, value] =
      'method' in definition ? [definition.method, definition.value] : (Object.entries(definition)[0] ?? []);
    const written = definition.indirect_selection ?? undefined;
    const mode = INDIRECT_SELECTIONS.find((one) => one === written);
    if (written !== mode) fail(`indirect_selection is one of ${INDIRECT_SELECTIONS.join(', ')}`, { span });
    const nodes =
      method === 'selector'
        ? evaluateNamed(all, String(value), find, [...using, name])
        : find(withOperators(`${method}:${value}`, definition), mode);
    return without(nodes, unionOf(definition.exclude));
  };
  return evaluate(selector.definition);
}

function withOperators(body: string, keys: Readonly<Record<string, unknown>>): string {
  if (keys.childrens_parents) return `@${body}`;
  return `${keys.parents ? `${keys.parents_depth ?? ''}+` : ''}${body}${keys.children ? `+${keys.children_depth ?? ''}` : ''}`;
}
