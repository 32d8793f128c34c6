import { fail, MappedText, mapped, type Text } from '../../diagnostics/index.js';
import { words } from '../lexer/keywords.js';
import { isWordPart } from '../lexer/lexer.js';
import type { Range, Tokens } from '../lexer/tokens.js';
import { findSites, type Site, type Step } from './sites.js';
import { operand, type Value } from './steps.js';

const DEEPEST_SHORTHAND = 100;
const LONGEST_SHORTHAND = 4_000_000;

/** A departure from the plain expansion, made to ask the database what a name could mean. */
export interface Variant {
  /** Steps that are left as the operands that plain SQL takes them for. */
  readonly asWritten?: (step: Step) => boolean;
  /** A condition to work into one site's argument without changing its type. */
  readonly test?: { readonly site: Site; readonly condition: string };
}

/** Beside these, a comparison needs no parentheses. */
const BEFORE_PREDICATE = words(
  '( , select distinct where having qualify on and or not when then else by joins columns',
);
const AFTER_PREDICATE = words(`
  ) , and or as from where group order having limit union then else end when join left inner index default`);
const LOOSER_THAN_PREDICATE = words('and or not is = <> != < > <= >= in like between');

/** The shorthands in a range of tokens, and the SQL that they stand for. */
export class Expansion {
  readonly sites: readonly Site[];
  readonly text: MappedText;
  /** The sites that start at a token, widest first. */
  private readonly starts = new Map<number, Site[]>();

  constructor(
    readonly tokens: Tokens,
    readonly range: Range,
    bare = true,
  ) {
    this.sites = findSites(tokens, range, bare);
    for (const site of this.sites.toReversed()) {
      if (!this.starts.has(site.from)) this.starts.set(site.from, []);
      this.starts.get(site.from)?.push(site);
    }
    this.text = this.render({});
  }

  render(variant: Variant): MappedText {
    return this.sites.length === 0 ? this.tokens.slice(this.range) : this.renderRange(this.range, variant, 0);
  }

  /** What a site stands for up to and with one of its steps. */
  meaning(site: Site, last: Step): string {
    const steps = site.steps.slice(0, site.steps.indexOf(last) + 1);
    return this.renderSite({ ...site, steps }, {}, 0).text;
  }

  private renderRange({ from, to }: Range, variant: Variant, depth: number): MappedText {
    const { tokens } = this;
    const parts: Text[] = [];
    let done = tokens.start(from);
    for (let at = from; at < to; at++) {
      const site = this.starts.get(at)?.find((candidate) => candidate.to <= to);
      if (!site) continue;
      const start = tokens.start(at);
      const end = tokens.end(site.to - 1);
      parts.push(tokens.source.slice(done, start), at > from && this.isWordAt(start - 1) ? ' ' : '');
      parts.push(this.renderSite(site, variant, depth), site.to < to && this.isWordAt(end) ? ' ' : '');
      done = end;
      at = site.to - 1;
    }
    return MappedText.join([...parts, tokens.source.slice(done, tokens.end(to - 1))]);
  }

  private renderSite(site: Site, variant: Variant, depth: number): MappedText {
    const { tokens } = this;
    const span = tokens.span(site.from, site.to);
    if (depth >= DEEPEST_SHORTHAND)
      fail(`shorthands are nested deeper than the limit of ${DEEPEST_SHORTHAND}`, { span });
    let value: Value = { sql: this.renderRange(site.argument, variant, depth + 1) };
    if (variant.test?.site === site) {
      const result = tokens.key(site.argument.to - 1) === '*' ? '1' : value.sql;
      value = { sql: mapped`CASE WHEN ${variant.test.condition} THEN ${result} END` };
    }
    for (const step of site.steps) {
      const args = step.args.map((arg) => this.renderArgument(step, arg, variant, depth + 1));
      if (step.rule.repeats && value.sql.length * args.length > LONGEST_SHORTHAND) {
        fail(`a shorthand expands to more than the limit of ${LONGEST_SHORTHAND} characters`, { span });
      }
      if (variant.asWritten?.(step)) {
        const call = step.rule.takes ? mapped`(${MappedText.join(args, ', ')})` : '';
        const sql = mapped`${operand(value)}${tokens.slice({ from: step.from - 1, to: step.from + 1 })}${call}`;
        value = { ...value, sql, predicate: false };
      } else value = step.rule.apply(value, args);
    }
    const sql = this.standsFree(site) ? value.sql : operand(value);
    const alias = value.alias ? mapped` AS ${value.alias}` : '';
    // The leading text anchors the generated words, and so the database's errors about them, to the whole site.
    const whole = mapped`${value.distinct ? 'DISTINCT ' : ''}${sql}${alias}`;
    return whole.text.startsWith(tokens.written(site.from))
      ? whole
      : MappedText.join([MappedText.generated(whole.text.slice(0, 1), span), whole.slice(1)]);
  }

  private renderArgument(step: Step, arg: Range, variant: Variant, depth: number): MappedText {
    const sql = this.renderRange(arg, variant, depth);
    if (['in', 'nin', 'as', 'cast', 'left'].includes(step.name)) return sql;
    const { tokens } = this;
    const isLoose = tokens.find(arg, (at) => LOOSER_THAN_PREDICATE.has(tokens.keyword(at))) < arg.to;
    return isLoose ? mapped`(${sql})` : sql;
  }

  private standsFree({ from, to }: Site): boolean {
    const { tokens } = this;
    const next = tokens.keyword(to);
    return BEFORE_PREDICATE.has(tokens.keyword(from - 1)) && (to >= this.range.to || AFTER_PREDICATE.has(next));
  }

  private isWordAt(offset: number): boolean {
    return isWordPart(this.tokens.sql.charCodeAt(offset));
  }
}
