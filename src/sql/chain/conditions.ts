import { type Diagnostic, didYouMean, type Edit, error, type MappedText, mapped } from '../../diagnostics/index.js';
import { QUERY_STARTS, words } from '../lexer/keywords.js';
import type { Range } from '../lexer/tokens.js';
import type { MetricKey } from '../metric/metric.js';
import { identifierSql, type Name, nameKey } from '../names.js';
import { type Link, qualified } from './links.js';
import type { ChainSyntax } from './parse-chain.js';

/** A key or column of a metric in a condition. */
interface Mention extends Range {
  readonly link: Link;
  readonly name: Name;
  readonly isKey: boolean;
}

/** Operators that bind no more tightly than `=`. */
const LOOSE = words(
  '= <> != == < > <= >= or and not is isnull notnull in like ilike between similar any all some collate',
);

/** Gives each link its conditions: those of the chain's JOINS that belong to it, or else the metric's own. */
export function assignConditions(syntax: ChainSyntax, links: readonly Link[], diagnostics: Diagnostic[]): void {
  const assigner = new Assigner(syntax, links, diagnostics);
  for (const range of syntax.conditions) assigner.assign(range);
  for (const link of links.filter(({ conditions }) => conditions.length === 0)) {
    for (const key of link.metric.keys) assigner.equate(link, key, { ...key.meets, span: link.span });
    link.defaultKeys.push(...link.metric.keys);
  }
}

class Assigner {
  constructor(
    private readonly syntax: ChainSyntax,
    private readonly links: readonly Link[],
    private readonly diagnostics: Diagnostic[],
  ) {}

  assign(range: Range): void {
    const { tokens, base } = this.syntax;
    const isBare = range.to - range.from === 1 && tokens.isName(range.from);
    if (isBare && this.assignBare(tokens.name(range.from))) return;
    const mentions = this.mentionsIn(range);
    const owner = this.links.findLast((link) => mentions.some((mention) => mention.link === link));
    if (owner) {
      const hasOr = tokens.find(range, (at) => tokens.keyword(at) === 'or') < range.to;
      const sql = this.sqlOf(range, mentions, owner);
      owner.conditions.push(hasOr ? mapped`(${sql})` : sql);
      this.notePartner(range, mentions, owner);
      return;
    }
    const span = tokens.span(range.from, range.to);
    const keys = this.links.flatMap((link) => link.metric.keys.map(({ name }) => name.text));
    if (isBare) {
      const { text } = tokens.name(range.from);
      const hint =
        didYouMean(text, keys) ?? (keys.length > 0 ? `their keys are ${[...new Set(keys)].join(', ')}` : undefined);
      this.diagnostics.push(error(`no metric of this chain has the key "${text}"`, { span, hint }));
    } else {
      const aliases = this.links.map(({ alias }) => alias.text).join(', ');
      const hint = `the metrics here are ${aliases}; to filter the base, write TO (SELECT … WHERE …) ${base.alias.text}`;
      this.diagnostics.push(error('this condition mentions no metric', { span, hint }));
    }
  }

  /** Joins a key to the column called `name`: an earlier metric's if there is one, else the base's. */
  equate(link: Link, key: MetricKey, name: Name): void {
    const givers = this.links.slice(0, link.position).flatMap(({ outputs }) => [...outputs.values()]);
    const earlier = givers.find((output) => nameKey(output.name) === nameKey(name));
    const sql = earlier?.sql ?? qualified(identifierSql(this.syntax.base.alias), name);
    link.conditions.push(mapped`${qualified(link.aliasSql, key.name, name.span)} = ${sql}`);
    link.partners.set(nameKey(key.name), { sql, column: earlier?.name ?? name });
  }

  private assignBare(name: Name): boolean {
    let assigned = false;
    for (const link of this.links) {
      const key = keyOf(link, name);
      if (key) this.equate(link, key, name);
      assigned ||= key !== undefined;
    }
    return assigned;
  }

  private mentionsIn({ from, to }: Range): Mention[] {
    const { tokens, base } = this.syntax;
    const mentions: Mention[] = [];
    const unqualified: number[] = [];
    const baseColumns = new Set<string>();
    let subqueryEnd = -1;
    for (let at = from; at < to; at++) {
      if (tokens.key(at) === '(' && QUERY_STARTS.has(tokens.key(at + 1))) {
        subqueryEnd = Math.max(subqueryEnd, tokens.partner(at));
      }
      if (!tokens.isWordOrQuoted(at) || tokens.key(at - 1) === '.' || tokens.key(at - 1) === '::') continue;
      if (tokens.key(at + 1) !== '.') {
        if (at > subqueryEnd && tokens.isName(at) && tokens.key(at + 1) !== '(') unqualified.push(at);
        continue;
      }
      const qualifier = nameKey(tokens.identifier(at));
      const name = tokens.name(at + 2);
      const link = this.links.find(({ alias }) => nameKey(alias) === qualifier);
      if (qualifier === nameKey(base.alias)) baseColumns.add(nameKey(name));
      else if (link && has(link, name)) mentions.push({ from: at, to: at + 3, link, name, isKey: !!keyOf(link, name) });
      else if (link && at > subqueryEnd) mentions.push(this.unknownColumn(link, name, at));
    }
    // Opposite a qualified key, a bare name is the base's column, even if some metric has a key of that name.
    const mayBeKey = !mentions.some(({ isKey }) => isKey);
    for (const at of unqualified) {
      const mention = this.unqualifiedMention(at, mayBeKey);
      if (!mention) continue;
      mentions.push(mention);
      // In `region_id = c.region_id` the bare name is plainly not the base's.
      if (mention.isKey && !baseColumns.has(nameKey(mention.name))) mention.link.presumedKeys.push(mention.name);
    }
    return mentions;
  }

  /** A metric's column comes before another's key of the same name, which usually meets it. */
  private unqualifiedMention(at: number, mayBeKey: boolean): Mention | undefined {
    const name = this.syntax.tokens.name(at);
    const givers = this.links.filter(({ outputs }) => outputs.has(nameKey(name)));
    const isKey = givers.length === 0;
    const candidates = isKey ? this.links.filter((link) => mayBeKey && keyOf(link, name)) : givers;
    const [link, another] = candidates;
    if (another) this.ambiguous(name, candidates);
    return link && { from: at, to: at + 1, link, name, isKey };
  }

  private ambiguous(name: Name, links: readonly Link[]): void {
    const hint = `write ${links.map(({ alias }) => `${alias.text}.${name.text}`).join(' or ')}`;
    this.diagnostics.push(error(`"${name.text}" could belong to more than one metric`, { span: name.span, hint }));
  }

  private unknownColumn(link: Link, name: Name, at: number): Mention {
    const { metric } = link;
    const known = [...metric.keys, ...metric.columns].map((one) => one.name.text);
    const hint = didYouMean(name.text, known) ?? `it has ${known.join(', ')}`;
    this.diagnostics.push(
      error(`the metric "${metric.name}" has no key or column "${name.text}"`, { span: name.span, hint }),
    );
    return { from: at, to: at + 3, link, name, isKey: false };
  }

  /** An earlier metric's column has the value that the result shows, DEFAULT included. */
  private sqlOf(range: Range, mentions: readonly Mention[], owner: Link): MappedText {
    const { tokens } = this.syntax;
    const shift = tokens.start(range.from);
    const edits = mentions
      .filter(({ from, to }) => from >= range.from && to <= range.to)
      .map(({ from, to, link, name }): Edit => {
        const output = link === owner ? undefined : link.outputs.get(nameKey(name));
        const declared = keyOf(link, name)?.name ?? link.outputs.get(nameKey(name))?.column.name ?? name;
        const text = output?.column.default ? output.sql : qualified(link.aliasSql, declared, tokens.span(from, to));
        return { start: tokens.start(from) - shift, end: tokens.end(to - 1) - shift, text };
      });
    return tokens.slice(range).edit(edits);
  }

  /** Records a condition of the form `key = something that the metric has no part in`. */
  private notePartner(written: Range, mentions: readonly Mention[], owner: Link): void {
    const { tokens } = this.syntax;
    const range =
      tokens.key(written.from) === '(' && tokens.after(written.from) === written.to
        ? tokens.inside(written.from)
        : written;
    const [own, another] = mentions.filter(({ link }) => link === owner);
    if (!own?.isKey || another) return;
    let other: Range;
    if (own.from === range.from && tokens.key(own.to) === '=') other = { from: own.to + 1, to: range.to };
    else if (own.to === range.to && tokens.key(own.from - 1) === '=') other = { from: range.from, to: own.from - 1 };
    else return;
    if (other.from >= other.to || tokens.find(other, (at) => LOOSE.has(tokens.keyword(at))) < other.to) return;
    const sql = this.sqlOf(other, mentions, owner);
    owner.partners.set(nameKey(own.name), { sql, column: this.columnAt(other, mentions) });
  }

  private columnAt({ from, to }: Range, mentions: readonly Mention[]): Name | undefined {
    const { tokens } = this.syntax;
    if (!tokens.isName(from) || tokens.nameEnd(from) !== to || to - from > 3) return undefined;
    const earlier = mentions.find((mention) => mention.from === from);
    if (!earlier) return tokens.name(to - 1);
    const key = nameKey(earlier.name);
    return earlier.link.outputs.get(key)?.name ?? earlier.link.partners.get(key)?.column;
  }
}

function keyOf({ metric }: Link, name: Name): MetricKey | undefined {
  return metric.keys.find((key) => nameKey(key.name) === nameKey(name));
}

function has(link: Link, name: Name): boolean {
  return link.outputs.has(nameKey(name)) || keyOf(link, name) !== undefined;
}
