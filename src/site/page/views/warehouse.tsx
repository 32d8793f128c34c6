import type { WarehouseTable } from '../../data.js';
import { Empty, Filter, NodeLine, NodeLinks, Table, usePaged } from '../parts/basics.js';
import { link, nodeLink, type Route } from '../route.js';
import { useSite } from '../site.js';
import { count, matches, summary } from '../words.js';

export function WarehouseView({ route: { path, query } }: { route: Route }) {
  const site = useSite();
  const { tables } = site.data;
  const filter = query.get('q') ?? '';
  const listed = tables.filter(({ schema, name, columns }) =>
    matches(filter, filter ? [`${schema}.${name}`, ...columns.map((column) => column.name)] : []),
  );
  const chosen =
    path.length > 0 ? tables.find(({ schema, name }) => schema === path[0] && name === path[1]) : listed[0];
  return (
    <>
      <div class="heading">
        <h1>Warehouse</h1>
        {tables.length > 0 && <Filter label="Filter tables and columns" value={filter} />}
      </div>
      {tables.length === 0 ? (
        <Empty>No tables were found in the warehouse.</Empty>
      ) : (
        <div class="explorer">
          <nav class="card tree" aria-label="Schemas and tables">
            {[...new Set(listed.map(({ schema }) => schema))].map((schema) => (
              <Schema
                key={schema}
                name={schema}
                tables={listed.filter((one) => one.schema === schema)}
                chosen={chosen}
                filter={filter}
              />
            ))}
            {listed.length === 0 && <p class="muted">Nothing matches.</p>}
          </nav>
          {chosen ? <TableDetails table={chosen} /> : <Empty>Choose a table.</Empty>}
        </div>
      )}
    </>
  );
}

function useOwner({ node }: WarehouseTable) {
  const owner = useSite().nodes[node ?? -1];
  return { owner, isOutside: !owner || owner.kind === 'outside' || owner.kind === 'source' };
}

function Schema(props: { name: string; tables: readonly WarehouseTable[]; chosen?: WarehouseTable; filter: string }) {
  const [shown, more] = usePaged(props.tables);
  return (
    <details open>
      <summary>
        {props.name} <span class="muted">{props.tables.length}</span>
      </summary>
      {shown.map((table) => (
        <TableLink key={table.name} table={table} isChosen={table === props.chosen} filter={props.filter} />
      ))}
      {more}
    </details>
  );
}

function TableLink({ table, isChosen, filter }: { table: WarehouseTable; isChosen: boolean; filter: string }) {
  const { isOutside } = useOwner(table);
  return (
    <a href={link(['warehouse', table.schema, table.name], { q: filter })} aria-current={isChosen ? 'true' : undefined}>
      <span>{table.name}</span>
      <small>{isOutside ? 'outside' : table.kind}</small>
    </a>
  );
}

function TableDetails({ table }: { table: WarehouseTable }) {
  const site = useSite();
  const { owner, isOutside } = useOwner(table);
  const known = new Map(owner?.columns.map((column) => [column.name, column]));
  return (
    <div>
      <div class="title">
        <h2>
          <span class="muted">{table.schema}.</span>
          {table.name}
        </h2>
        <span class="kind">{table.kind}</span>
        <span class="muted">{count(table.columns.length, 'column')}</span>
      </div>
      <dl class="lines">
        <dt>{owner?.kind === 'source' ? 'Declared as' : 'Built by'}</dt>
        <dd>
          {owner && (!isOutside || owner.kind === 'source') ? (
            <NodeLinks nodes={[owner]} />
          ) : (
            <span class="muted">no node of this project</span>
          )}
        </dd>
        <NodeLine label="Used by" nodes={owner ? site.children(owner) : []} />
      </dl>
      <Table head={['Column', 'Type', 'Description']}>
        {table.columns.map(({ name, type }) => (
          <tr key={name}>
            <th scope="row">{owner && known.has(name) ? <a href={nodeLink(owner, name)}>{name}</a> : name}</th>
            <td class="code muted">{type.toLowerCase()}</td>
            <td class="prose muted">{summary(known.get(name)?.description) || undefined}</td>
          </tr>
        ))}
      </Table>
    </div>
  );
}
