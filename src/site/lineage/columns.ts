import type { Manifest } from '../../compile/index.js';
import { inDoubleQuotes } from '../../sql/index.js';
import type { ColumnAddress, SiteColumn } from '../data.js';
import type { ProjectGraph, Vertex } from '../project-graph.js';
import type { Rendering } from '../renderings.js';
import { CHANGED_LATER, contentShape, doubted, metricShape, queriesOf, type Surroundings } from './node-shape.js';
import { parseAll } from './parser.js';
import { merged, type Origin, type Rest, Shape, unknown } from './shape.js';

export interface StoredColumn {
  readonly name: string;
  readonly type: string;
}

export interface LineageInput {
  readonly manifest: Manifest;
  readonly graph: ProjectGraph;
  /** By the position of a vertex. */
  readonly renderings: ReadonlyMap<number, Rendering>;
  readonly stored: readonly (readonly StoredColumn[] | undefined)[];
}

export interface NodeColumns {
  readonly columns: SiteColumn[];
  readonly open: boolean;
}

/** Where the data enters the project. */
const ROOT: Origin = { sources: [] };

/** One node's columns. While its list is open, a column that someone reads is added to it. */
class Table {
  readonly fields: { readonly name: string; readonly type?: string; readonly origin: Origin }[] = [];
  private readonly positions = new Map<string, number>();

  constructor(readonly rest: Rest | undefined) {}

  add(name: string, origin: Origin, type?: string): number {
    this.positions.set(name, this.fields.length);
    if (!this.positions.has(name.toLowerCase())) this.positions.set(name.toLowerCase(), this.fields.length);
    return this.fields.push({ name, type, origin }) - 1;
  }

  has(name: string): boolean {
    return this.positions.has(name.toLowerCase());
  }

  positionOf(name: string): number {
    const position = this.positions.get(name) ?? this.positions.get(name.toLowerCase());
    return position ?? this.add(name, this.rest?.(name) ?? unknown('its query does not give it'));
  }
}

/** The columns of every vertex, each with the columns one node upstream that its values come from. */
export async function columnLineage(input: LineageInput): Promise<NodeColumns[]> {
  const { manifest, graph, stored } = input;
  const { quoting } = manifest.environment.naming;
  const forParser = (sql: string) => inDoubleQuotes(sql, quoting).text;
  const contents = [...input.renderings.values()].flatMap((rendering) => rendering.contents);
  const queries = [
    ...contents.flatMap((content) => queriesOf(content, quoting)),
    ...manifest.library.metrics.map(({ query }) => query.text),
  ];
  const parsed = await parseAll(queries.map(forParser));
  const parse = (sql: string) => parsed(forParser(sql));
  const tables: Table[] = [];
  const shapes: Shape[] = [];
  const written = new Set(graph.vertices.flatMap(({ node }) => (node && 'writes' in node ? node.writes : [])));
  // An incremental model reads itself, and a dbt model may read by name a table that is built later.
  const shapeOf = (node: number) => shapes[node] ?? readersShape(node, tableOf(rootShape(stored[node]), stored[node]));
  for (const [position, vertex] of graph.vertices.entries()) {
    const own = ownShape(vertex, position, input, { manifest, graph, parse, shapeOf });
    const table = tableOf(written.has(vertex.id) ? doubted(own, CHANGED_LATER) : own, stored[position]);
    const described = vertex.node && 'properties' in vertex.node ? vertex.node.properties?.columns : undefined;
    tables.push(table);
    shapes.push(
      readersShape(position, table, own.positional || (own.rest !== undefined && stored[position] !== undefined)),
    );
    // YAML may be out of date, so what it lists decides nothing about the readers' names.
    if (table.rest) for (const { name } of described ?? []) table.positionOf(name);
  }
  return addressed(tables);
}

function ownShape(vertex: Vertex, position: number, input: LineageInput, around: Surroundings): Shape {
  const { node, kind, parents } = vertex;
  if (node?.kind === 'metric') return metricShape(vertex, node.metric.query, around);
  const seed = kind === 'source' && parents[0] !== undefined ? around.shapeOf(parents[0]) : undefined;
  const rendering = input.renderings.get(position);
  if (seed || !rendering) return seed ?? rootShape(input.stored[position]);
  const [first, again] = rendering.contents;
  if (!first) return Shape.unknown('its SQL is known only once its inputs are built');
  const shape = contentShape(vertex, first, around);
  if (kind === 'snapshot') return new Shape(shape.fields, () => unknown('the snapshot may have added it'));
  if (!again) return shape;
  // An incremental model holds rows from both of its forms.
  const increment = contentShape(vertex, again, around);
  const both = (name: string | undefined, origin: Origin) =>
    name === undefined ? origin : merged([origin, increment.find(name) ?? increment.rest?.(name) ?? origin]);
  const { rest } = shape;
  return new Shape(
    shape.fields.map(({ name, origin }) => ({ name, origin: both(name, origin) })),
    rest && ((name) => both(name, rest(name))),
    shape.positional,
  );
}

function rootShape(stored: readonly StoredColumn[] | undefined): Shape {
  return stored ? new Shape(stored.map(({ name }) => ({ name, origin: ROOT }))) : new Shape([], () => ROOT);
}

/** The query says which columns there are, if it can. The warehouse adds their types and the names that it made up. */
function tableOf(shape: Shape, stored: readonly StoredColumn[] | undefined): Table {
  const table = new Table(stored ? undefined : shape.rest);
  const storedByName = new Map(stored?.map((column) => [column.name.toLowerCase(), column]));
  const fieldNames = new Set(shape.fields.map(({ name }) => name?.toLowerCase()));
  if (shape.rest && stored) for (const { name, type } of stored) table.add(name, shape.get(name), type);
  const isAligned = shape.positional && stored?.length === shape.fields.length;
  shape.fields.forEach(({ name, origin }, at) => {
    const here = isAligned ? stored[at] : undefined;
    if (name !== undefined && here?.name === name) table.add(name, origin, here.type);
    else if (name !== undefined && !table.has(name)) {
      const match = storedByName.get(name.toLowerCase());
      table.add(match?.name ?? name, origin, match?.type);
    } else if (here && !fieldNames.has(here.name.toLowerCase())) table.add(here.name, origin, here.type);
    else if (!(shape.rest && stored)) table.add(`(column ${at + 1})`, origin);
  });
  return table;
}

function readersShape(node: number, { fields, rest }: Table, ordered = true): Shape {
  const originOf = (column: string) => ({ sources: [{ node, column }] });
  return new Shape(
    fields.map(({ name }) => ({ name, origin: originOf(name) })),
    rest && originOf,
    ordered,
  );
}

function addressed(tables: readonly Table[]): NodeColumns[] {
  const result = tables.map((table): NodeColumns => ({ columns: [], open: table.rest !== undefined }));
  // Addressing a column can add one upstream, so children go first, and a pass is repeated for what it added behind.
  for (let isDone = false; !isDone; ) {
    isDone = true;
    for (let node = tables.length - 1; node >= 0; node--) {
      const columns = result[node]?.columns ?? [];
      for (const { name, type, origin } of tables[node]?.fields.slice(columns.length) ?? []) {
        const from = origin.sources
          .map((source): ColumnAddress => [source.node, tables[source.node]?.positionOf(source.column) ?? 0])
          .filter(([other, column]) => other !== node || column !== columns.length);
        const distinct = [...new Map(from.map((address) => [address.join(), address])).values()];
        columns.push({ name, type, from: distinct, computed: origin.computed || undefined, unknown: origin.unknown });
        isDone = false;
      }
    }
  }
  return result;
}
