import { type Naming, tokenize, unquote } from '../../sql/index.js';
import { type Declaration, storedName } from '../declare/declaration.js';
import type { NodeIndex } from '../node-code.js';
import type { Body } from '../parse/body.js';

/** The indexes that a node's directives and config ask for, each once. */
export function indexesOf(body: Body, declaration: Declaration | undefined, naming: Naming): NodeIndex[] {
  if (body.indexes.length === 0 && !declaration?.config.indexes.length) return [];
  const written = body.indexes.map((names) => ({
    columns: names.map((name) => storedName(naming, name)),
    span: names[0]?.span,
  }));
  const holdsRows = declaration?.materialization.creates === 'table';
  const configured = (holdsRows ? declaration.config.indexes : []).map((index) => ({
    ...index,
    columns: index.columns.map((column) =>
      tokenize(column, naming.quoting)[0]?.kind === 'quoted' ? unquote(column) : naming.fold(column),
    ),
    span: declaration?.config.spanOf('indexes'),
  }));
  return [...new Map([...written, ...configured].map((index) => [index.columns.join('\0'), index])).values()];
}
