import { type Diagnostic, didYouMean, error, SlsbError, warning } from '../diagnostics/index.js';
import type { IndirectSelection } from '../project/index.js';
import type { Graph } from './graph.js';
import { evaluateNamed } from './named-selectors.js';
import { matcherFor, type Selectable } from './selector-methods.js';

/** dbt's selectors. Spaces and list items mean union; commas mean intersection. */
export interface Selectors {
  readonly select?: readonly string[];
  readonly exclude?: readonly string[];
  /** The name of an entry in selectors.yml. It takes the place of `select`. */
  readonly selector?: string;
  /** Only nodes of these kinds, or `all`. */
  readonly resourceType?: readonly string[];
  /** Which tests come with the nodes that a selector names. By default `eager`, or what the project sets. */
  readonly indirectSelection?: IndirectSelection;
}

export interface Selection<Node> {
  readonly nodes: ReadonlySet<Node>;
  /** Whether the selectors rule a node out, rather than merely not choosing it. */
  readonly isExcluded: (node: Node) => boolean;
  readonly warnings: readonly Diagnostic[];
}

const RESOURCE_TYPES = ['model', 'seed', 'snapshot', 'source', 'metric', 'test', 'unit_test', 'all'];
const OPERATORS = /^(?<at>@)?(?:(?<up>\d*)\+)?(?<body>.*?)(?:\+(?<down>\d*))?$/s;

export function isTest(node: { readonly kind: string }): boolean {
  return node.kind === 'test' || node.kind === 'unit_test';
}

/**
 * The nodes that the selectors choose, and the tests of those nodes. A name that matches nothing is an error, since a
 * typo in a crontab must not pass for a finished build.
 */
export function selectNodes<Node extends Selectable>(graph: Graph<Node>, selectors: Selectors): Selection<Node> {
  const errors: Diagnostic[] = [];
  const warnings: Diagnostic[] = [];

  const evaluate = (selector: string, required: boolean): Set<Node> => {
    const { at, up, body = '', down } = OPERATORS.exec(selector)?.groups ?? {};
    const matched = graph.nodes.filter(matcherFor(body));
    if (matched.length === 0) {
      const names = graph.nodes.map((node) => node.name);
      const [report, list] = required && !/[:*?]/.test(body) ? [error, errors] : [warning, warnings];
      list.push(report(`the selector "${selector}" matches nothing`, { hint: didYouMean(body, names) }));
    }
    if (at) return graph.ancestors([...graph.descendants(matched)].filter((node) => !isTest(node)));
    const depth = (digits: string | undefined) => (digits === undefined ? 0 : Number(digits || Infinity));
    return new Set([...graph.ancestors(matched, depth(up)), ...graph.descendants(matched, depth(down))]);
  };
  const { indirectSelection: usualMode = graph.indirectSelection } = selectors;
  const withTests = (nodes: Set<Node>, mode = usualMode) => new Set([...nodes, ...testsOf(graph, nodes, mode)]);
  // Under the stricter modes, a test may need the nodes of several terms.
  const completed = (nodes: Node[]) => (usualMode === 'eager' ? nodes : [...withTests(new Set(nodes))]);
  const union = (texts: readonly string[], find: (selector: string) => Set<Node>) =>
    texts
      .flatMap((text) => text.split(/\s+/).filter(Boolean))
      .flatMap((term) => {
        const [first = new Set<Node>(), ...rest] = term.split(',').filter(Boolean).map(find);
        return [...first].filter((node) => rest.every((other) => other.has(node)));
      });

  const { select = [], exclude = [], resourceType = ['all'] } = selectors;
  for (const kind of resourceType.filter((one) => !RESOURCE_TYPES.includes(one))) {
    errors.push(
      error(`unknown resource type "${kind}"`, {
        hint: didYouMean(kind, RESOURCE_TYPES) ?? `use ${RESOURCE_TYPES.join(', ')}`,
      }),
    );
  }
  const isWanted = (node: Node) => resourceType.includes('all') || resourceType.includes(node.kind);
  const usual =
    select.length + exclude.length === 0 ? graph.namedSelectors.find(({ isDefault }) => isDefault) : undefined;
  const named = selectors.selector ?? usual?.name;
  const find = (text: string, mode?: IndirectSelection) =>
    new Set(union([text], (one) => withTests(evaluate(one, false), mode)));
  const given = () =>
    select.length > 0 ? completed(union(select, (one) => withTests(evaluate(one, true)))) : graph.nodes;
  const chosen = named === undefined ? given() : [...evaluateNamed(graph.namedSelectors, named, find)];
  const excluded = new Set(union(exclude, (selector) => evaluate(selector, false)));
  for (const node of exclude.length > 0 ? completed([...find(exclude.join(' '))]) : [])
    if (isTest(node) && node.rules.excludesTestsWith === 'any') excluded.add(node);
  // Any other test leaves with its models only when all of them do, so that a model that is built is always tested.
  const onlyTestsExcluded = (node: Node) =>
    isTest(node) &&
    node.rules.excludesTestsWith === 'all' &&
    node.dependsOn.length > 0 &&
    graph.parents(node).every((parent) => excluded.has(parent));
  if (errors.length === 0 && select.length > 0 && chosen.length === 0) {
    errors.push(error(`nothing is selected by "${select.join(' ')}"`, { hint: 'slsb ls lists the names' }));
  }
  if (errors.length > 0) throw new SlsbError(errors);
  const isExcluded = (node: Node) => !isWanted(node) || excluded.has(node);
  const nodes = new Set(chosen.filter((node) => !isExcluded(node) && !onlyTestsExcluded(node)));
  return { nodes, isExcluded, warnings: [...new Map(warnings.map((one) => [one.message, one])).values()] };
}

function testsOf<Node extends Selectable>(graph: Graph<Node>, nodes: Set<Node>, mode: IndirectSelection): Node[] {
  if (mode === 'empty') return [];
  const tests = [...nodes].flatMap((node) => graph.children(node).filter(isTest));
  if (mode === 'eager') return tests;
  const allowed = mode === 'buildable' ? graph.ancestors([...nodes].filter((node) => !isTest(node))) : nodes;
  const isAllowed = (input: Node) => allowed.has(input) || (mode === 'buildable' && input.kind === 'source');
  return tests.filter((test) => graph.parents(test).every(isAllowed));
}
