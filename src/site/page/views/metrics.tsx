import { useMemo } from 'preact/hooks';
import { chainText, clashes, fits, keyId, keyJoins } from '../../chain-text.js';
import type { SiteMetric, SiteNode } from '../../data.js';
import { Empty, Filter, NodeLine, Section, usePaged } from '../parts/basics.js';
import { Markdown, Statement } from '../parts/text.js';
import { amend, nodeLink, type Route } from '../route.js';
import { useSite } from '../site.js';
import { count, matches } from '../words.js';

type MetricNode = SiteNode & { readonly metric: SiteMetric };

const isMetric = (node: SiteNode | undefined): node is MetricNode => node?.metric !== undefined;

export function keysText({ keys }: SiteMetric): string {
  return keys.map(({ name, meets }) => (name === meets ? name : `${name} = ${meets}`)).join(', ') || 'none: one row';
}

/** The metric on the chosen base if it fits there, or else on the first table that it fits. */
export function AddMetricLine({ metric, base }: { metric: SiteMetric; base?: SiteNode }) {
  const { nodes } = useSite();
  const fitting = useMemo(() => nodes.find((node) => fits(metric, node)), [metric]);
  return <Statement text={chainText([metric], base && fits(metric, base) ? base : fitting)} />;
}

export function MetricsView({ route: { query } }: { route: Route }) {
  const site = useSite();
  const all = useMemo(() => site.nodes.filter(isMetric).sort((a, b) => a.name.localeCompare(b.name)), [site]);
  const filter = query.get('q') ?? '';
  const picked = [...new Set(query.getAll('pick'))]
    .map((name) => all.find((node) => node.name === name))
    .filter(isMetric);
  const base = site.find(query.get('base'));
  const listed = all.filter(({ name, description, columns }) =>
    matches(filter, [name, description, ...columns.map((column) => column.name)]),
  );
  const [shown, more] = usePaged(listed, 60);
  const toggle = (node: MetricNode) =>
    amend({
      pick: (picked.includes(node) ? picked.filter((one) => one !== node) : [...picked, node]).map(({ name }) => name),
    });
  return (
    <>
      <div class="heading">
        <h1>Metric library</h1>
        {all.length > 0 && <Filter label="Filter metrics" value={filter} />}
      </div>
      {all.length === 0 ? (
        <Empty>No metrics yet. A CREATE METRIC statement in a file under metrics/ makes one.</Empty>
      ) : (
        <div class="library">
          <div>
            {listed.length === 0 && <Empty>Nothing matches.</Empty>}
            {[...new Set(shown.map(({ metric }) => metric.collection))].map((collection) => {
              const members = shown.filter(({ metric }) => metric.collection === collection);
              return (
                <Section
                  key={collection}
                  title={collection}
                  aside={<span class="muted">{count(members.length, 'metric')}</span>}
                >
                  {members.map((node) => (
                    <MetricCard
                      key={node.id}
                      node={node}
                      base={base}
                      isPicked={picked.includes(node)}
                      onToggle={() => toggle(node)}
                    />
                  ))}
                </Section>
              );
            })}
            {more}
          </div>
          <ChainBuilder metrics={picked.map(({ metric }) => metric)} base={base} query={query} />
        </div>
      )}
    </>
  );
}

function MetricCard(props: { node: MetricNode; base?: SiteNode; isPicked: boolean; onToggle(): void }) {
  const site = useSite();
  const { node, isPicked } = props;
  const { metric } = node;
  return (
    <article class={isPicked ? 'card metric-card picked' : 'card metric-card'}>
      <div class="title">
        <input
          type="checkbox"
          aria-label={`Add ${node.name} to the chain`}
          checked={isPicked}
          onChange={props.onToggle}
        />
        <h3>
          <a href={nodeLink(node)}>{metric.name}</a>
        </h3>
        <a class="where" href={nodeLink(node)}>
          {node.path}
        </a>
      </div>
      <Markdown text={node.description} />
      <dl class="lines">
        <dt>Columns</dt>
        <dd class="chips">
          {metric.columns.map((column) => (
            <a key={column} class="chip metric" href={nodeLink(node, column)}>
              {column}
            </a>
          ))}
        </dd>
        <dt>Keys</dt>
        <dd class="code">{keysText(metric)}</dd>
        <NodeLine label="Source" nodes={site.parents(node)} />
        <NodeLine label="Used by" nodes={site.children(node)} />
      </dl>
      <AddMetricLine metric={metric} base={props.base} />
    </article>
  );
}

/** The address keeps the column chosen for a key as `on.<collection>.<metric>.<key>`. */
function ChainBuilder({
  metrics,
  base,
  query,
}: {
  metrics: readonly SiteMetric[];
  base?: SiteNode;
  query: URLSearchParams;
}) {
  const { nodes } = useSite();
  const tables = useMemo(
    () => nodes.filter(({ reference }) => reference).sort((a, b) => a.name.localeCompare(b.name)),
    [nodes],
  );
  const chosen = new Map(
    [...query].flatMap(([name, column]) => (name.startsWith('on.') ? [[name.slice(3), column]] : [])),
  );
  const suits = (node: SiteNode) => metrics.length > 0 && metrics.every((metric) => fits(metric, node));
  const options = (list: readonly SiteNode[]) =>
    list.map(({ id, name }) => (
      <option key={id} value={id}>
        {name}
      </option>
    ));
  const joins = base?.columns.length ? keyJoins(metrics, base, chosen) : [];
  const taken = base ? metrics.flatMap((metric) => clashes(metric, base)) : [];
  return (
    <aside class={metrics.length > 0 ? 'card builder busy' : 'card builder'} aria-label="Chain builder">
      <h2>Write a CHAIN</h2>
      <p class="muted">Tick metrics, and choose the table to append their columns to.</p>
      <label>
        Base table
        <select value={base?.id ?? ''} onChange={(event) => amend({ base: event.currentTarget.value })}>
          <option value="">Choose a table</option>
          {tables.some(suits) && <optgroup label="Has every key">{options(tables.filter(suits))}</optgroup>}
          <optgroup label="Tables">{options(tables.filter((node) => !suits(node)))}</optgroup>
        </select>
      </label>
      {joins.map(({ metric, key, partner }) => (
        <label key={keyId(metric, key)} class="join">
          <span class="code">
            {metric.name}.{key} =
          </span>
          <select
            value={partner && !partner.metric ? partner.column : ''}
            aria-invalid={!partner}
            onChange={(event) => amend({ [`on.${keyId(metric, key)}`]: event.currentTarget.value })}
          >
            <option value="">{partner?.metric ? `${partner.metric.name}.${partner.column}` : 'Choose a column'}</option>
            {base?.columns.map(({ name }) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        </label>
      ))}
      {joins.some(({ partner }) => !partner) && <p class="banner">Choose the column that each key meets.</p>}
      {taken.length > 0 && (
        <p class="banner">
          {base?.name} has {taken.join(', ')} already, so a build would refuse this.
        </p>
      )}
      {metrics.length > 0 && <Statement text={chainText(metrics, base, chosen)} />}
    </aside>
  );
}
