import { useMemo } from 'preact/hooks';
import type { SiteNode, SiteTest } from '../../data.js';
import { Graph, nodeItems } from '../graph/graph.js';
import { Empty, Facts, Kind, NodeLine, NodeStatus, Section, Status, Table } from '../parts/basics.js';
import { Markdown, SqlFile } from '../parts/text.js';
import { go, link, nodeLink, type Route } from '../route.js';
import { useSite } from '../site.js';
import { count, duration, moment } from '../words.js';
import { Columns } from './columns.js';
import { AddMetricLine, keysText } from './metrics.js';

export function NodeView({ node, route }: { node: SiteNode; route: Route }) {
  const site = useSite();
  const { build, metric, source, compiled, withheld, tests } = node;
  const file = source && site.data.files[source.file];
  const position = site.positionOf(node.id) ?? 0;
  const table = site.data.tables.find((one) => one.node === position);
  const items = useMemo(() => nodeItems(site, site.family(position, 1)), [node]);
  return (
    <>
      <div class="title">
        <h1>{node.name}</h1>
        <Kind node={node} />
        <NodeStatus node={node} />
        {node.tags.map((tag) => (
          <a key={tag} class="chip" href={link([''], { q: tag })}>
            {tag}
          </a>
        ))}
      </div>
      <p class="where">
        {node.path && <span>{node.path}</span>}
        {table ? <a href={link(['warehouse', table.schema, table.name])}>{node.relation}</a> : node.relation}
      </p>
      <Markdown text={node.description} />
      {node.status === 'failed' && (
        <p class="banner failed">
          Its last build failed, so readers see {build ? 'the version described below' : 'no table'}. For the cause, run{' '}
          <code>slsb history {node.name}</code>
        </p>
      )}
      <Facts
        items={[
          [node.keepsRows ? 'Rows last written' : 'Rows', build?.rows?.toLocaleString('en-US')],
          ['Build time', build && duration(build.ms)],
          ['Last built', build && moment(build.at)],
          ['Why it last ran', build?.reason],
          ['Collection', metric?.collection],
          ['Keys', metric && keysText(metric)],
        ]}
      />
      {metric && <AddMetricLine metric={metric} />}
      <Columns node={node} chosen={route.query.get('column')} />
      {(file || compiled || withheld) && (
        <Section title="SQL">
          <div class="pair">
            {file && <SqlFile title={`Source · ${file.path}`} text={file.text} line={source.line} />}
            {compiled && <SqlFile title="Compiled" text={compiled} />}
            {withheld && <Empty>{withheld}</Empty>}
          </div>
        </Section>
      )}
      {tests.length > 0 && <Tests tests={tests} />}
      <Section title="Lineage" aside={<a href={link(['lineage'], { focus: node.id })}>Open in the graph</a>}>
        {items.length > 1 && (
          <Graph
            embedded
            label="Its parents and children"
            items={items}
            marked={node.id}
            onChoose={(id) => go(nodeLink({ id }))}
          />
        )}
        <dl class="lines">
          <NodeLine label="Reads" nodes={site.parents(node)} />
          <NodeLine label="Used by" nodes={site.children(node)} />
        </dl>
      </Section>
    </>
  );
}

function Tests({ tests }: { tests: readonly SiteTest[] }) {
  return (
    <Section title="Tests">
      <Table head={['Test', 'Kind', 'Column', 'Last result', 'Ran']}>
        {tests.map(({ name, type, column, status, failures, ranAt }) => (
          <tr key={name}>
            <th scope="row">{name}</th>
            <td>
              <span class="kind">{type}</span>
            </td>
            <td class="code">{column}</td>
            <td>
              <Status of={status ?? 'never'}>
                {status ?? 'not run'}
                {failures ? ` · ${count(failures, 'row')}` : ''}
              </Status>
            </td>
            <td class="muted">{ranAt && moment(ranAt)}</td>
          </tr>
        ))}
      </Table>
    </Section>
  );
}
