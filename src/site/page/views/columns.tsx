import { Fragment } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import type { ColumnAddress, SiteColumn, SiteNode } from '../../data.js';
import { columnItems, Graph } from '../graph/graph.js';
import { Empty, NodeLine, Section, Status, Table, usePaged } from '../parts/basics.js';
import { Markdown } from '../parts/text.js';
import { go, nodeLink } from '../route.js';
import { useSite } from '../site.js';

const HEAD = ['Column', 'Type', 'Description', 'Tests', 'Comes from'];

/** A node's columns. The chosen one opens to show its lineage. */
export function Columns({ node, chosen }: { node: SiteNode; chosen: string | null }) {
  const position = useSite().positionOf(node.id) ?? 0;
  const { columns, tests, open } = node;
  const hasText = columns.some(({ description }) => description);
  const hasTests = tests.some(({ column }) => column);
  const hasOrigins = columns.some(({ from, computed, unknown }) => from.length > 0 || computed || unknown);
  const head = HEAD.filter((_, at) => [true, true, hasText, hasTests, hasOrigins][at]);
  return (
    <Section title="Columns" aside={columns.length > 0 && <span class="muted">Choose one to trace it</span>}>
      {columns.length > 0 && (
        <Table head={head}>
          {columns.map((column, at) => {
            const isChosen = column.name === chosen;
            const own = tests.filter((test) => test.column?.toLowerCase() === column.name.toLowerCase());
            return (
              <Fragment key={column.name}>
                <tr class={isChosen ? 'chosen' : undefined}>
                  <th scope="row">
                    <a class="opens" aria-expanded={isChosen} href={nodeLink(node, isChosen ? undefined : column.name)}>
                      {column.name}
                    </a>
                  </th>
                  <td class="code muted">{column.type?.toLowerCase()}</td>
                  {hasText && <td class="prose">{column.description && <Markdown text={column.description} />}</td>}
                  {hasTests && (
                    <td>
                      <span class="chips">
                        {own.map(({ name, type, status }) => (
                          <Status key={name} of={status ?? 'never'}>
                            {type}
                          </Status>
                        ))}
                      </span>
                    </td>
                  )}
                  {hasOrigins && (
                    <td class="origin">
                      <Origin column={column} />
                    </td>
                  )}
                </tr>
                {isChosen && (
                  <tr class="chosen">
                    <td colSpan={head.length}>
                      <Trace node={node} address={[position, at]} name={column.name} />
                    </td>
                  </tr>
                )}
              </Fragment>
            );
          })}
        </Table>
      )}
      {open && (
        <Empty>
          {columns.length > 0 ? 'It may have more columns.' : 'Its columns are unknown.'} The warehouse does not list
          them.
        </Empty>
      )}
    </Section>
  );
}

function Origin({ column: { from, computed, unknown } }: { column: SiteColumn }) {
  return (
    <span class="chips">
      {computed && from.length > 0 && (
        <abbr class="computed" title="Computed from">
          ƒ
        </abbr>
      )}
      <ColumnLinks addresses={from} />
      {computed && from.length === 0 && !unknown && <span class="muted">computed from no column</span>}
      {unknown && <Status of="blocked">unknown: {unknown}</Status>}
    </span>
  );
}

function ColumnLinks({ addresses }: { addresses: readonly ColumnAddress[] }) {
  const site = useSite();
  const [shown, more] = usePaged(addresses, 12);
  return (
    <>
      {shown.map((address) => {
        const node = site.nodes[address[0]];
        const name = site.tracer.column(address)?.name;
        return (
          node && (
            <a key={address.join()} class={`chip ${node.kind}`} href={nodeLink(node, name)}>
              <span class="muted">{node.name}.</span>
              {name}
            </a>
          )
        );
      })}
      {more}
    </>
  );
}

function Trace({ node, address, name }: { node: SiteNode; address: ColumnAddress; name: string }) {
  const site = useSite();
  const host = useRef<HTMLDivElement>(null);
  const { upstream, downstream, possible, items } = useMemo(() => {
    const [up = [], down = []] = [site.tracer.upstream(address), site.tracer.downstream(address)].map((steps) =>
      steps.map((step) => step.address),
    );
    const all = new Map([...up, address, ...down].map((one) => [one.join(), one]));
    return {
      upstream: up,
      downstream: down,
      possible: site.tracer.mayAlsoFeed(address),
      items: columnItems(site, [...all.values()]),
    };
  }, [address.join()]);
  useEffect(() => host.current?.scrollIntoView({ block: 'nearest' }), [items]);
  const doubt = [address, ...upstream].map((one) => site.tracer.column(one)?.unknown).find(Boolean);
  return (
    <div class="trace" ref={host}>
      <Graph
        embedded
        label={`The lineage of ${name}`}
        items={items}
        marked={nodeLink(node, name)}
        onChoose={(href) => href && go(href)}
      />
      <dl class="lines">
        <dt>Comes from</dt>
        <dd class="chips">
          <ColumnLinks addresses={upstream} />
          {doubt ? (
            <Status of="blocked">unknown: {doubt}</Status>
          ) : (
            upstream.length === 0 && <span class="muted">no column</span>
          )}
        </dd>
        <dt>Feeds</dt>
        <dd class="chips">
          {downstream.length > 0 ? <ColumnLinks addresses={downstream} /> : <span class="muted">no column</span>}
        </dd>
        {possible.length > 0 && <NodeLine label="May feed" nodes={possible} />}
      </dl>
    </div>
  );
}
