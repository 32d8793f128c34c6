import { SET_OPERATORS, words } from '../lexer/keywords.js';
import { unquote } from '../lexer/strings.js';
import type { Tokens } from '../lexer/tokens.js';

const MOMENTS = words('now today tomorrow yesterday');
const HAS_MOMENT = /now|today|tomorrow|yesterday/i;
/** What may stand before the day in a time, beside numbers and a zone such as `Asia/Tokyo`. */
const TIME_WORDS = words('am pm at on t z zulu allballs utc gmt');
const MOST_FIELDS_AFTER = 5;
/** With one of these, a column may take its type from somewhere else. */
const GIVES_TYPES = [...SET_OPERATORS, 'insert', 'merge', 'copy'];

/**
 * Whether the string at `at` could be read as a time that moves, as PostgreSQL and Spark read `'today'`. Types are not
 * known here, so it could anywhere, except as a whole column of the result.
 */
export function isMoment(tokens: Tokens, at: number): boolean {
  const written = tokens.written(at);
  return HAS_MOMENT.test(written) && spellsMoment(unquote(written).trim().toLowerCase()) && !isLabel(tokens, at);
}

function spellsMoment(value: string): boolean {
  const fields = value.split(/[^\p{L}\p{N}%_./]+/u).filter(Boolean);
  const at = fields.findIndex((field) => MOMENTS.has(field));
  if (at === -1) return false;
  // An array, a range or a row may hold any number of times.
  if ('{[('.includes(value.charAt(0))) return true;
  const isTime = (field: string) => TIME_WORDS.has(field) || /[\d/]/.test(field);
  return fields.slice(0, at).every(isTime) && fields.length - at - 1 <= MOST_FIELDS_AFTER;
}

function isLabel(tokens: Tokens, at: number): boolean {
  const isColumn = ['select', ','].includes(tokens.key(at - 1)) && tokens.key(at + 1) === 'as';
  const isOutermost = () => tokens.find(tokens.all, (other) => other === at) === at;
  return isColumn && !GIVES_TYPES.some((key) => tokens.has(key)) && isOutermost();
}
