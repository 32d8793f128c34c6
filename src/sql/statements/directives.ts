import { type Diagnostic, error, nearest, warning } from '../../diagnostics/index.js';
import { loopBodyAt } from '../for-each/repeats.js';
import { isLineComment, isSpace, isWordStart, type Token, tokenAt } from '../lexer/lexer.js';
import { unquote } from '../lexer/strings.js';
import type { Tokens } from '../lexer/tokens.js';
import type { Name } from '../names.js';
import type { Directives } from './statement.js';

export const NO_DIRECTIVES: Directives = { with: [], noExecute: false, indexes: [] };
const EXAMPLES: ReadonlyMap<string, string> = new Map([
  ['with', '--with orders, customers'],
  ['save', '--save daily_orders'],
  ['no-execute', '--no-execute'],
  ['index', '--index customer_id, day'],
]);

/** A run of characters in a comment line: a directive, a name or a comma. */
interface Word extends Name {
  readonly isComma: boolean;
}

interface Written {
  readonly directive: string;
  readonly head: Word;
  readonly rest: Word[];
}

/** The directives before a statement, or before the body of its FOR EACH. One that stands anywhere else gets a warning. */
export function readDirectives(tokens: Tokens, diagnostics: Diagnostic[]): Directives {
  let directives = NO_DIRECTIVES;
  const bodyAt = tokens.comments.length > 0 ? loopBodyAt(tokens) : 0;
  const needs: Name[] = [];
  const indexes: Name[][] = [];
  for (const comment of tokens.comments) {
    if (!isLineComment(tokens.sql, comment) || !isWordStart(tokens.sql.charCodeAt(comment.start + 2))) continue;
    if (comment.start > tokens.start(bodyAt) || tokens.length === 0) {
      warnIfMisplaced(tokens, comment, diagnostics);
      continue;
    }
    for (const written of directivesIn(tokens, comment, diagnostics)) {
      const names = namesOf(written, diagnostics);
      if (!names) continue;
      if (written.directive === 'with') for (const name of names) needs.push(name);
      else if (written.directive === 'index') indexes.push(names);
      else if (written.directive === 'no-execute') directives = { ...directives, noExecute: true };
      else if (directives.save)
        diagnostics.push(error('a statement can have only one --save', { span: written.head.span }));
      else directives = { ...directives, save: names[0] };
    }
  }
  return needs.length + indexes.length === 0 ? directives : { ...directives, with: needs, indexes };
}

function warnIfMisplaced(tokens: Tokens, comment: Token, diagnostics: Diagnostic[]): void {
  const [first] = directivesIn(tokens, comment, []);
  const startsLine = tokens.sql[comment.start - 1] === '\n' || comment.start === 0;
  if (!first || !startsLine || !namesOf(first, [])) return;
  const hint = 'put it directly before its statement, or write a space after the dashes';
  diagnostics.push(warning(`--${first.directive} has no effect here`, { span: first.head.span, hint }));
}

/** From an unknown directive on, the line is a comment. */
function directivesIn(tokens: Tokens, comment: Token, diagnostics: Diagnostic[]): Written[] {
  const found: Written[] = [];
  for (const word of wordsOf(tokens, comment)) {
    if (word.quoted || !word.text.startsWith('--')) {
      found.at(-1)?.rest.push(word);
      continue;
    }
    const directive = word.text.slice(2).toLowerCase();
    if (!EXAMPLES.has(directive)) {
      const meant = nearest(stemOf(directive), EXAMPLES.keys());
      const hint = `did you mean --${meant}? For a comment, write a space after the dashes`;
      if (meant) diagnostics.push(warning(`${word.text} is not a directive`, { span: word.span, hint }));
      break;
    }
    found.push({ directive, head: word, rest: [] });
  }
  return found.filter((written) => !isDisabledCte(written));
}

/** `--save=x` and `--index(a)` are attempts at directives. */
function stemOf(word: string): string {
  return ['=', '(', ':'].reduce((stem, mark) => stem.split(mark)[0] ?? '', word);
}

/** `--with recent as (` is a line of SQL that was commented out. */
function isDisabledCte({ directive, rest }: Written): boolean {
  return (
    directive === 'with' &&
    rest.some(({ text, quoted }, index) => {
      const word = text.toLowerCase();
      return !quoted && index > 0 && !rest[index - 1]?.isComma && (word === 'as' || word.startsWith('as('));
    })
  );
}

function wordsOf({ source, quoting }: Tokens, comment: Token): Word[] {
  const line = source.text.slice(comment.start, comment.end);
  const found: Word[] = [];
  for (let start = 0; start < line.length; ) {
    const endsWord = (at: number) => at >= line.length || line[at] === ',' || isSpace(line.charCodeAt(at));
    let end = start + 1;
    if (!isSpace(line.charCodeAt(start))) {
      const token = tokenAt(line, start, quoting);
      const quoted = (token.kind === 'quoted' || line[start] === "'") && !token.unclosed && endsWord(token.end);
      if (quoted) end = token.end;
      else if (line[start] !== ',') while (!endsWord(end)) end++;
      const written = line.slice(start, end);
      const span = source.spanOf(comment.start + start, comment.start + end);
      found.push({ text: quoted ? unquote(written) : written, quoted, span, isComma: written === ',' });
    }
    start = end;
  }
  return found;
}

/** The names after a directive, or undefined if they are not what it takes. */
function namesOf({ directive, head, rest }: Written, diagnostics: Diagnostic[]): Name[] | undefined {
  const refuse = (problem: string, { span }: Word) => {
    const hint = `write it like ${EXAMPLES.get(directive)}; for a comment, write a space after the dashes`;
    diagnostics.push(error(`--${directive} ${problem}`, { span, hint }));
    return undefined;
  };
  const [first, second] = rest;
  if (directive === 'no-execute') return first ? refuse('takes no name', first) : [];
  if (!first) return refuse('needs a name', head);
  if (directive === 'save' && second) return refuse('takes one name', second);
  const odd = rest.find((word, index) => word.isComma !== (index % 2 === 1));
  if (odd) return refuse('takes names separated by commas', odd);
  const names = rest.filter((word) => !word.isComma);
  const wrong = names.find(
    ({ text, quoted }) => text === '' || (!quoted && [...'();"\''].some((c) => text.includes(c))),
  );
  if (wrong) return refuse(`cannot take "${wrong.text}" as a name`, wrong);
  return names.map(({ text, quoted, span }) => ({ text, quoted, span }));
}
