import { SYNTAX, words } from './lexer/keywords.js';
import { codeTokens } from './lexer/lexer.js';
import { unquote } from './lexer/strings.js';
import { isCloser, isOpener, type Tokens } from './lexer/tokens.js';

/** What `%` means in a string: a wildcard, the start of a field, part of more SQL, or nothing special. */
export type StringRole = 'pattern' | 'format' | 'code' | 'text';

const MATCHERS = words('like ilike similar like_escape ilike_escape not_like_escape not_ilike_escape');
/** Keywords that may be part of a pattern's expression. */
const IN_OPERAND = words('to any all some array cast case collate');
const FORMATTERS = words('format printf format_string strftime strptime try_strptime');
const RAISE_LEVELS = words('debug log info notice warning exception');

/** The role of each string, by its index among the tokens. */
export function stringRoles(tokens: Tokens): Map<number, StringRole> {
  const roles = new Map<number, StringRole>();
  let patternEnd = 0;
  for (let at = 0; at < tokens.length; at++) {
    if (isMatcher(tokens, at)) patternEnd = Math.max(patternEnd, operandEnd(tokens, at + 1));
    if (tokens.kind(at) === 'string') roles.set(at, at < patternEnd ? 'pattern' : roleOf(tokens, at));
  }
  return roles;
}

function roleOf(tokens: Tokens, at: number): StringRole {
  const before = tokens.key(at - 1);
  const isBody = ['do', 'as', 'execute'].includes(before) || tokens.key(at - 2) === 'language';
  if (isBody && tokens.written(at).startsWith('$')) return 'code';
  if (holdsPattern(tokens, at)) return 'pattern';
  if (before === 'raise' || (tokens.key(at - 2) === 'raise' && RAISE_LEVELS.has(before))) return 'format';
  return isFormat(tokens, at) ? 'format' : 'text';
}

/** `~~` is LIKE as an operator, and `~~*` is ILIKE. */
function isMatcher(tokens: Tokens, at: number): boolean {
  return MATCHERS.has(tokens.keyword(at)) || (tokens.key(at) === '~' && tokens.key(at - 1) === '~');
}

function operandEnd(tokens: Tokens, start: number): number {
  let openCases = 0;
  return tokens.find({ from: start, to: tokens.length }, (at) => {
    const key = tokens.keyword(at);
    if (key === 'case') openCases++;
    if (key === 'end' && openCases > 0) return --openCases < 0;
    if (isCloser(key) || key === ';') return true;
    return openCases === 0 && (key === ',' || (SYNTAX.has(key) && !IN_OPERAND.has(key)));
  });
}

/** Whether the string is SQL for EXECUTE or the like, with a pattern of its own. */
function holdsPattern(tokens: Tokens, at: number): boolean {
  const inner = codeTokens(unquote(tokens.written(at)), tokens.quoting);
  return inner.some(({ key }, index) => MATCHERS.has(key) && inner[index + 1]?.kind === 'string');
}

/** The first argument of a function that formats, or any of one that formats a time. */
function isFormat(tokens: Tokens, at: number): boolean {
  let opener = at - 1;
  while (opener >= 0 && !isOpener(tokens.key(opener))) opener = Math.min(opener, tokens.partner(opener)) - 1;
  const name = tokens.key(opener - 1);
  return FORMATTERS.has(name) && (opener === at - 1 || name.endsWith('time'));
}
