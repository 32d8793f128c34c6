import { type MappedText, mapped } from '../diagnostics/index.js';
import { copyDirection, type Tokens } from '../sql/index.js';

/** Splits `COPY … TO` into the query of its rows, and the same COPY from a table that holds them. */
export function splitCopy(tokens: Tokens, holder: string): { rows: MappedText; copy: MappedText } | undefined {
  const direction = copyDirection(tokens, tokens.all);
  if (direction === undefined || tokens.key(direction) !== 'to') return undefined;
  const table = tokens.key(1) === '(' ? direction : tokens.nameEnd(1);
  const columns = table < direction ? tokens.slice(tokens.inside(table)) : '*';
  return {
    rows: mapped`SELECT ${columns} FROM ${tokens.slice({ from: 1, to: table })} AS slsb_rows`,
    copy: mapped`COPY ${holder} ${tokens.source.slice(tokens.start(direction))}`,
  };
}
