export type * from './chain/chain.js';
export { expandChain } from './chain/expand-chain.js';
export type * from './guard.js';
export { QUERY_STARTS, words } from './lexer/keywords.js';
export { codeTokens, type Quoting, STANDARD_QUOTING, type Token, type TokenKind, tokenize } from './lexer/lexer.js';
export { embeddable, type StatementText, splitStatements, statementRanges, terminated } from './lexer/split.js';
export { quoteString, unquote } from './lexer/strings.js';
export { type DottedName, type Range, Tokens } from './lexer/tokens.js';
export { MetricLibrary } from './metric/library.js';
export type * from './metric/metric.js';
export {
  foldAscii,
  type Identifier,
  identifierSql,
  inDoubleQuotes,
  mentionedWords,
  type Name,
  quoteName,
} from './names.js';
export * from './naming.js';
export * from './placeholders.js';
export type * from './reads/query-reads.js';
export { readQuery, readsOf } from './reads/read-query.js';
export { type NamedTable, type ReadReplacement, redirectEdits, replaceReads } from './redirect.js';
export type * from './result.js';
export { inlineSnippets, type Snippet } from './snippets.js';
export { parsePlainScript, parseScript } from './statements/parse-script.js';
export { selectedNames } from './statements/select-list.js';
export type * from './statements/statement.js';
export * from './types.js';
