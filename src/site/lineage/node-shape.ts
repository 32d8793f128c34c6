import type { Manifest } from '../../compile/index.js';
import { MappedText } from '../../diagnostics/index.js';
import { codeTokens, type Identifier, mentionedWords, type Quoting } from '../../sql/index.js';
import type { ProjectGraph, Vertex } from '../project-graph.js';
import { type Content, METRIC_SCHEMA, preparingSteps, type TableNames, withoutMetrics } from '../statements.js';
import type { Parse } from './parser.js';
import { queryShape, shadowed, type Tables } from './query.js';
import { merged, Shape, unknown } from './shape.js';

export interface Surroundings {
  readonly manifest: Manifest;
  readonly graph: ProjectGraph;
  readonly parse: Parse;
  /** A vertex's columns as its readers see them. */
  shapeOf(position: number): Shape | undefined;
}

const CHANGING_VERBS = new Set(['insert', 'update', 'merge', 'alter', 'copy', 'with']);
export const CHANGED_LATER = 'a later statement changes the table';

/** The texts that `contentShape` will ask the parser for. */
export function queriesOf(content: Content, quoting: Quoting): string[] {
  const { main } = content.body;
  return [
    ...preparingSteps(content, quoting).map(({ sql, temporary }) =>
      temporary ? queryIn(sql, false, content, quoting) : undefined,
    ),
    main && queryIn(main.sql, main.isQuery, content, quoting),
  ].flatMap((query) => query?.text ?? []);
}

/** The columns that a node's statements give. */
export function contentShape(vertex: Vertex, content: Content, around: Surroundings): Shape {
  const { main, trailing, metrics } = content.body;
  if (!main) return Shape.unknown('it has no query');
  const metricPositions = metrics.map(({ collection, name }) =>
    around.graph.positionOf(`metric:${collection}.${name}`),
  );
  const { quoting } = around.manifest.environment.naming;
  const temporaries = new Map<string, Shape>();
  const shapeOf = (written: MappedText, isQuery: boolean) => {
    const query = queryIn(written, isQuery, content, quoting);
    if (!query) return Shape.unknown('the table is not made by a query');
    const stored = tablesOf(query, vertex, content.names, around, metricPositions);
    return textShape(query, shadowed(stored, temporaries), around.parse);
  };
  for (const { sql, temporary } of preparingSteps(content, quoting)) {
    if (temporary) temporaries.set(temporary, shapeOf(sql, false));
    else for (const [name, shape] of temporaries) temporaries.set(name, after(shape, sql, quoting));
  }
  const shape = shapeOf(main.sql, main.isQuery);
  const later = [...trailing.map(({ sql }) => sql), ...content.hooks.shaping];
  return later.reduce((changed, sql) => after(changed, sql, quoting), shape);
}

export function metricShape(vertex: Vertex, query: MappedText, around: Surroundings): Shape {
  return textShape(query, tablesOf(query, vertex, around.manifest.nodeCode.anyName(), around), around.parse);
}

/** The same columns, which may have more sources, and be more. */
export function doubted(shape: Shape, reason: string): Shape {
  const doubt = unknown(reason);
  return new Shape(shape.mapped((origin) => merged([origin, doubt])).fields, () => doubt);
}

function textShape(sql: MappedText, tables: Tables, parse: Parse): Shape {
  const query = parse(sql.text);
  if (!query) return Shape.unknown("DuckDB's parser cannot read the query");
  try {
    return queryShape(query, tables);
  } catch (thrown) {
    if (thrown instanceof RangeError) return Shape.unknown('the query is nested too deeply');
    throw thrown;
  }
}

function tablesOf(
  sql: MappedText,
  reader: Vertex,
  names: TableNames,
  { manifest, graph, shapeOf }: Surroundings,
  metrics: readonly (number | undefined)[] = [],
): Tables {
  // The parser forgets which names were quoted, which matters on a target that folds the others.
  const written = new Map<string, readonly Identifier[]>(
    manifest.registry.readsOf(sql).relations.map(({ parts }) => [parts.map(({ text }) => text).join('\0'), parts]),
  );
  return (parts) => {
    const identifiers = written.get(parts.join('\0'));
    const position =
      parts[0] === METRIC_SCHEMA ? metrics[Number(parts[1])] : identifiers && graph.tableOf(identifiers, names, reader);
    const shape = position === undefined ? undefined : shapeOf(position);
    return shape ?? Shape.unknown(`the columns of ${parts.join('.')} are not known`);
  };
}

/** A table's columns after a statement that may write to it. An UPDATE changes none that it does not name. */
function after(shape: Shape, { text }: MappedText, quoting: Quoting): Shape {
  const verb = codeTokens(text, quoting)[0]?.key ?? '';
  if (!CHANGING_VERBS.has(verb)) return shape;
  if (verb !== 'update' || shape.rest) return doubted(shape, CHANGED_LATER);
  const named = new Set(mentionedWords(text, quoting));
  const fields = shape.fields.map(({ name, origin }) => ({
    name,
    origin: name === undefined || named.has(name.toLowerCase()) ? merged([origin, unknown(CHANGED_LATER)]) : origin,
  }));
  return new Shape(fields, undefined, shape.positional);
}

function queryIn(statement: MappedText, isQuery: boolean, content: Content, quoting: Quoting): MappedText | undefined {
  const sql = withoutMetrics(statement, content);
  return isQuery ? sql : definedQuery(sql, quoting);
}

/** The query of `AS query` or `(a, b) AS query`. */
function definedQuery(definition: MappedText, quoting: Quoting): MappedText | undefined {
  const tokens = codeTokens(definition.text, quoting);
  const closer = tokens[0]?.key === '(' ? tokens.findIndex(({ key }) => key === ')') : -1;
  const as = tokens[closer + 1];
  if (as?.key !== 'as') return undefined;
  const query = definition.slice(as.end);
  return closer < 0 ? query : MappedText.join(['SELECT * FROM (', query, '\n) AS t', definition.slice(0, as.start)]);
}
