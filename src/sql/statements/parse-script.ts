import { type Diagnostic, diagnosticsOf, fail, MappedText } from '../../diagnostics/index.js';
import { type Expanded, expandLoop } from '../for-each/expand-loop.js';
import { isLoop, loopBodyAt } from '../for-each/repeats.js';
import { isLineComment, type Quoting } from '../lexer/lexer.js';
import { splitTokens } from '../lexer/split.js';
import type { Tokens } from '../lexer/tokens.js';
import { NO_DIRECTIVES, readDirectives } from './directives.js';
import { parseStatement } from './parse-statement.js';
import type { Directives, Script, Statement } from './statement.js';

const UNCLOSED = { string: 'string', quoted: 'quoted name', comment: 'comment' } as const;

/** Without `extensions` there are no directives, loops, shorthands or metrics. */
export function parseScript(
  text: MappedText,
  { extensions, quoting }: { readonly extensions: boolean; readonly quoting: Quoting },
): Script {
  const statements: Statement[] = [];
  const diagnostics: Diagnostic[] = [];
  for (const tokens of splitTokens(text, quoting)) {
    try {
      const directives = extensions ? readDirectives(tokens, diagnostics) : NO_DIRECTIVES;
      checkClosed(tokens);
      if (tokens.length === 0) continue;
      const bodyAt = extensions ? loopBodyAt(tokens) : 0;
      for (const one of expand(tokens, directives, extensions)) statements.push(placed(one, tokens, bodyAt));
    } catch (thrown) {
      diagnostics.push(...diagnosticsOf(thrown));
    }
  }
  return { statements, diagnostics };
}

/** A statement with the comments and directives around it. */
function placed({ parsed, directives }: Expanded, tokens: Tokens, bodyAt: number): Statement {
  const comments = leadingComments(tokens, bodyAt);
  const text =
    tokens.comments.length === 0 ? parsed.text : MappedText.join([comments, parsed.text, trailingComments(tokens)]);
  const span = tokens.span(0);
  if (parsed.kind === 'query') return { kind: 'query', text, comments, directives, span, guards: parsed.guards };
  if (parsed.kind === 'create' && parsed.query && parsed.plain) {
    const query = MappedText.join([parsed.query, trailingComments(tokens)]);
    return { ...parsed, query, text, comments, directives, span };
  }
  if (parsed.kind !== 'other') return { ...parsed, text, comments, directives, span };
  const shift = comments.length;
  const writes = parsed.writes.map((write) => ({ ...write, start: write.start + shift, end: write.end + shift }));
  return { ...parsed, writes, text, comments, directives, span };
}

/** One statement, or those that its FOR EACH stands for. */
function expand(tokens: Tokens, directives: Directives, extensions: boolean): Expanded[] {
  const loop =
    extensions && tokens.has('for')
      ? tokens.find(tokens.all, (at) => tokens.key(at) === 'for' && isLoop(tokens, at))
      : tokens.length;
  if (loop < tokens.length) return expandLoop(tokens, loop, directives);
  return [{ parsed: parseStatement(tokens, { extensions, shorthands: extensions }), directives }];
}

function checkClosed(tokens: Tokens): void {
  for (const token of [tokens.code.at(-1), tokens.comments.at(-1)]) {
    if (token?.unclosed && (token.kind === 'string' || token.kind === 'quoted' || token.kind === 'comment')) {
      fail(`this ${UNCLOSED[token.kind]} is never closed`, {
        span: tokens.source.spanOf(token.start, token.start + 1),
      });
    }
  }
  const { unpaired } = tokens;
  if (unpaired !== undefined) fail(`this "${tokens.key(unpaired)}" has no partner`, { span: tokens.span(unpaired) });
}

/** Those before the statement, and before the body of its loops. */
function leadingComments(tokens: Tokens, bodyAt: number): MappedText {
  const own = tokens.source.slice(0, tokens.start(0)).trim();
  const inLoop = bodyAt > 0 ? tokens.commentsBefore(bodyAt) : '';
  return own.length === 0 ? MappedText.from(inLoop) : MappedText.join([own, '\n', inLoop]);
}

function trailingComments(tokens: Tokens): MappedText {
  const comments = tokens.source.slice(tokens.end(tokens.length - 1));
  const last = tokens.comments.at(-1);
  return comments.length > 0 && last && isLineComment(tokens.sql, last) ? MappedText.join([comments, '\n']) : comments;
}

/** Parses SQL that may use none of the extensions, such as a hook. */
export function parsePlainScript(text: MappedText, quoting: Quoting): ReturnType<typeof parseScript> {
  return parseScript(text, { extensions: false, quoting });
}
