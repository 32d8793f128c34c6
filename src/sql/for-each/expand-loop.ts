import { fail, MappedText } from '../../diagnostics/index.js';
import { Tokens } from '../lexer/tokens.js';
import type { Name } from '../names.js';
import { type Parsed, parseStatement } from '../statements/parse-statement.js';
import type { Directives } from '../statements/statement.js';
import { type Repeat, repeatsOf, unionOf } from './repeats.js';
import { substituteInName } from './substitute.js';

export interface Expanded {
  readonly parsed: Parsed;
  readonly directives: Directives;
}

/** The statements that a statement stands for, given that a loop starts at its token `loop`. */
export function expandLoop(tokens: Tokens, loop: number, directives: Directives): Expanded[] {
  const span = tokens.span(loop, loop + 2);
  if (tokens.key(0) === 'with') fail('FOR EACH cannot follow a WITH clause', { span, hint: 'put the WITH after DO' });
  let startsWithWith = false;
  const repeats = repeatsOf(tokens, loop).map((repeat) => {
    const body = new Tokens(repeat.text, tokens.quoting);
    startsWithWith ||= body.key(0) === 'with';
    const parsed = parseStatement(body, { extensions: true, shorthands: true });
    return { parsed, directives: directivesOf(repeat, directives) };
  });
  if (!repeats.every(({ parsed }) => parsed.kind === 'query')) {
    return loop === 0 ? repeats : fail('inside another statement, the body of FOR EACH must be a query', { span });
  }

  const { save } = directives;
  if (repeats.some((repeat) => repeat.directives.save?.text !== save?.text)) {
    const hint = 'for a node for each item, write DO CREATE TABLE name_<each> AS …';
    fail('a loop over a query gives one node, so its name cannot hold a variable', { span: save?.span, hint });
  }
  const needs = new Map(repeats.flatMap((repeat) => repeat.directives.with.map((name) => [name.text, name])));
  const queries = repeats.map(({ parsed }) => parsed.text);
  const union = unionOf(queries, startsWithWith);
  const guards = repeats.flatMap(({ parsed }) => parsed.guards);
  const whole = loop === 0 ? { kind: 'query' as const, text: union } : withHead(tokens, loop, union);
  return [{ parsed: { ...whole, guards }, directives: { ...directives, with: [...needs.values()] } }];
}

/** `CREATE TABLE t AS` or `INSERT INTO t`, completed by a query whose shorthands are expanded already. */
function withHead(tokens: Tokens, loop: number, query: MappedText): Parsed {
  const head = tokens.source.slice(tokens.start(0), tokens.start(loop));
  return parseStatement(new Tokens(MappedText.join([head, query]), tokens.quoting), {
    extensions: true,
    shorthands: false,
  });
}

function directivesOf({ items }: Repeat, { with: needs, save, noExecute, indexes }: Directives): Directives {
  const fill = (name: Name) => substituteInName(name, items);
  return {
    with: needs.map(fill),
    save: save && fill(save),
    noExecute,
    indexes: indexes.map((index) => index.map(fill)),
  };
}
