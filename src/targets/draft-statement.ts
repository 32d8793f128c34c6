import { type Edit, error, mapped, type Text, textOf } from '../diagnostics/index.js';
import {
  codeTokens,
  type Identifier,
  QUERY_STARTS,
  type Quoting,
  type Range,
  statementRanges,
  Tokens,
  words,
} from '../sql/index.js';
import { DatabaseError } from './database-error.js';

const CONTROL_WORD = /\b(?:begin|start|commit|end|rollback|abort)\b/i;
const OPENS_OR_COMMITS = words('begin start commit end');

/**
 * A draft is one transaction that only `publish` commits. BEGIN and COMMIT, which hooks written for other tools
 * often hold, therefore become statements that do nothing, and ROLLBACK is refused.
 */
export function withoutTransactionControl(statement: Text, quoting: Quoting): Text {
  if (!CONTROL_WORD.test(textOf(statement))) return statement;
  const tokens = new Tokens(statement, quoting);
  const edits: Edit[] = [];
  for (const { from, to } of statementRanges(tokens.code)) {
    const verb = tokens.key(from);
    if (OPENS_OR_COMMITS.has(verb)) {
      edits.push({ start: tokens.start(from), end: tokens.end(to - 1), text: 'SELECT 1 WHERE false' });
    } else if ((verb === 'rollback' || verb === 'abort') && !tokens.keys({ from, to }).includes('to')) {
      throw new DatabaseError(
        error('a model or hook cannot roll back the transaction that builds it', {
          span: tokens.span(from),
          hint: 'remove this statement: a failure undoes everything by itself',
        }),
      );
    }
  }
  return tokens.source.edit(edits);
}

/** What follows the name in CREATE TABLE, from either that or a bare query. */
export function asDefinition(contents: Text, quoting: Quoting): Text {
  const first = codeTokens(textOf(contents), quoting).find((token) => token.key !== '(');
  return first && QUERY_STARTS.has(first.key) ? mapped`AS ${contents}` : contents;
}

/** The name in `ALTER TABLE [IF EXISTS] [ONLY] name`, and the keys of what follows it. */
export function alteredTable(
  tokens: Tokens,
  { from, to }: Range,
): { parts: readonly Identifier[]; action: string[] } | undefined {
  if (!tokens.match(from, 'alter', 'table')) return undefined;
  const name = tokens.dottedName(tokens.skip(tokens.skip(from + 2, 'if', 'exists'), 'only'));
  return { parts: name.parts, action: tokens.keys({ from: name.to, to }) };
}
