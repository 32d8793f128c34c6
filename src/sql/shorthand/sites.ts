import { fail } from '../../diagnostics/index.js';
import { endsLongType, words } from '../lexer/keywords.js';
import { isCloser, isOpener, type Range, type Tokens } from '../lexer/tokens.js';
import { STEPS, type StepRule } from './steps.js';

/** One use of shorthands: an argument and its steps. */
export interface Site extends Range {
  readonly argument: Range;
  readonly steps: readonly Step[];
  /** Equal for sites in the same clause of the same SELECT, which see the same columns. */
  readonly scope: number;
}

/** Its tokens run from its name to its closing parenthesis. The `/` or `+` is the token before. */
export interface Step extends Range {
  readonly name: string;
  readonly rule: StepRule;
  readonly args: readonly Range[];
  /** Whether plain SQL could read it as an operand of that `/` or `+`. */
  readonly plausible: boolean;
}

const MOST_STEPS = 100;
const CLAUSES = words('select from join on where group having qualify window order set returning');
const KEYWORD_CALLS = words('cast array exists');
/** Not reserved, but syntax when a parenthesis follows. */
const NOT_CALLS = words('values set escape zone rows range groups glob joins');
const CALL_SUFFIXES = words('over filter');
const LITERAL_WORDS = words('null true false');
const TYPED_LITERALS = words('date time timestamp timestamptz interval');

/** The sites in a range, by the position of their slash. Without `bare`, `a/c` is always a division. */
export function findSites(tokens: Tokens, { from, to }: Range, bare: boolean): Site[] {
  if (!tokens.has('/')) return [];
  const sites: Site[] = [];
  // Sites and CASE expressions count as one operand: from the last token of each to its first.
  const operands = new Map<number, number>();
  const cases: number[] = [];
  const taken = new Set<number>();
  const scopes = [from];
  for (let at = from; at < to; at++) {
    const key = tokens.keyword(at);
    if (isOpener(key)) scopes.push(scopes.at(-1) ?? from);
    else if (isCloser(key)) scopes.pop();
    else if (CLAUSES.has(key)) scopes[scopes.length - 1] = at;
    else if (key === 'case') cases.push(at);
    else if (key === 'end') operands.set(at, cases.pop() ?? at);
    if (key !== '/' || at === from || taken.has(at)) continue;
    const steps = stepsAt(tokens, at, bare);
    const last = steps.at(-1);
    const argument = last && argumentBefore(tokens, at, operands);
    if (!last || !argument || argument.from < from) continue;
    if (!argument.strict && steps.every((step) => !step.rule.takes)) continue;
    const [first] = steps;
    if (first && tokens.key(at - 1) === '*') steps[0] = { ...first, plausible: false };
    for (const step of steps) taken.add(step.from - 1);
    const scope = scopes.at(-1) ?? from;
    const site = { from: argument.from, to: last.to, argument: { from: argument.from, to: at }, steps, scope };
    sites.push(site);
    operands.set(last.to - 1, site.from);
  }
  return sites;
}

function stepsAt(tokens: Tokens, slash: number, bare: boolean): Step[] {
  const steps: Step[] = [];
  for (let at = slash; tokens.key(at) === '/' || tokens.key(at) === '+'; ) {
    const step = stepAt(tokens, at, bare);
    if (!step) break;
    // In `x/s+a/s` the `a` is the argument of a second site.
    const startsSite = !step.rule.takes && tokens.key(step.to) === '/' && stepAt(tokens, step.to, bare);
    if (tokens.key(at) === '+' && startsSite) break;
    if (steps.push(step) > MOST_STEPS) {
      fail(`a shorthand has more steps than the limit of ${MOST_STEPS}`, { span: tokens.span(slash, step.to) });
    }
    at = step.to;
  }
  return steps;
}

function stepAt(tokens: Tokens, separator: number, bare: boolean): Step | undefined {
  const from = separator + 1;
  const name = tokens.key(from);
  const rule = STEPS.get(name);
  if (!rule || !tokens.touches(separator) || !tokens.touches(from)) return undefined;
  const next = tokens.key(from + 1);
  if (!rule.takes) {
    const continues = next === '(' || next === '.' || next === '[';
    return bare && !continues ? { from, to: from + 1, name, rule, args: [], plausible: true } : undefined;
  }
  const { least, most, example } = rule.takes;
  const misused = (to: number) =>
    fail(`/${name} does not take these arguments`, {
      span: tokens.span(separator, to),
      hint: `write it like ${example}`,
    });
  if (next !== '(') return rule.divides ? undefined : misused(from + 1);
  const inside = tokens.inside(from + 1);
  if (name === 'cast' && tokens.find(inside, (at) => tokens.keyword(at) === 'as') < inside.to) return undefined;
  const holdsQuery = ['select', 'with', 'from', 'values'].includes(tokens.key(inside.from));
  const args = holdsQuery ? [inside] : tokens.split(inside);
  const fits = args.length >= least && args.length <= most && args.every((arg) => arg.from < arg.to);
  if (!fits) return rule.divides ? undefined : misused(inside.to + 1);
  return { from, to: inside.to + 1, name, rule, args, plausible: rule.divides };
}

/**
 * The operand that ends before `slash`. It is strict if it is a column, `*`, call or parenthesised expression; after
 * any other, such as `1` or `x::int`, a step without parentheses is a divisor.
 */
function argumentBefore(
  tokens: Tokens,
  slash: number,
  operands: ReadonlyMap<number, number>,
): { from: number; strict: boolean } | undefined {
  let strict = true;
  for (let last = slash - 1; last >= 0; ) {
    const from = operands.get(last) ?? atomStart(tokens, last);
    if (from === undefined) return undefined;
    const key = tokens.keyword(from);
    const before = tokens.keyword(from - 1);
    if (!isStrictAtom(tokens, last)) strict = false;
    if (before === '.') last = from - 2;
    else if (before === '::' || (before === 'over' && tokens.key(from - 2) === ')')) [last, strict] = [from - 2, false];
    else if (tokens.match(from - 2, 'within', 'group')) [last, strict] = [from - 3, false];
    else if (continuesOperand(tokens, from, key, before)) [last, strict] = [from - 1, false];
    else return { from, strict };
  }
  return undefined;
}

/** Whether the atom at `from` is only the end of an operand: a subscript, a window, a unit, a type's second word. */
function continuesOperand(tokens: Tokens, from: number, key: string, before: string): boolean {
  if (key === '[') return before === ')' || before === ']' || before === 'array' || tokens.isName(from - 1);
  if (CALL_SUFFIXES.has(key)) return before === ')';
  if (tokens.kind(from) === 'string' || tokens.kind(from) === 'number') return TYPED_LITERALS.has(before);
  if (endsLongType(before, key)) return true;
  return tokens.isName(from) && tokens.key(from - 2) === 'interval' && tokens.kind(from - 1) !== 'symbol';
}

function isStrictAtom(tokens: Tokens, last: number): boolean {
  const key = tokens.keyword(last);
  return key === ')' || key === '*' || tokens.isName(last);
}

/** The first token of the name, literal, call or bracket whose last token is `last`. */
function atomStart(tokens: Tokens, last: number): number | undefined {
  const key = tokens.keyword(last);
  if (key === ']' || key === '}') return tokens.partner(last);
  if (key === ')') {
    const opener = tokens.partner(last);
    const name = tokens.keyword(opener - 1);
    const isSyntax = NOT_CALLS.has(name) || tokens.match(opener - 2, 'as', 'columns');
    return KEYWORD_CALLS.has(name) || (tokens.isName(opener - 1) && !isSyntax) ? opener - 1 : opener;
  }
  if (tokens.kind(last) === 'symbol') return key === '*' ? last : undefined;
  return tokens.kind(last) !== 'word' || tokens.isName(last) || LITERAL_WORDS.has(key) ? last : undefined;
}
