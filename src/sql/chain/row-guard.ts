import { type Diagnostic, error, MappedText, mapped } from '../../diagnostics/index.js';
import type { Guard, Probe } from '../guard.js';
import type { Quoting } from '../lexer/lexer.js';
import { Tokens } from '../lexer/tokens.js';
import { identifierSql, nameKey } from '../names.js';
import { readType } from '../types.js';
import { baseSql, joinSql, joinsSql, metricSql } from './joins.js';
import { type Link, qualified } from './links.js';
import type { Base } from './parse-chain.js';

/** Holds the promise that the result has exactly the base's rows: no metric may match one of them twice. */
export function rowGuard(base: Base, links: readonly Link[], quoting: Quoting): Guard {
  return {
    readsData: true,
    async verify(probe) {
      // One metric that multiplies rows would make those after it look guilty too.
      for (const [link, needed] of neededLinks(links, quoting)) {
        const problem = await check(probe, base, needed, link);
        if (problem) return [problem];
      }
      return [];
    },
  };
}

/** For each link, the earlier ones that its conditions may use, directly or not. Its check joins no others. */
function neededLinks(links: readonly Link[], quoting: Quoting): Map<Link, Link[]> {
  const needs = new Map<Link, Link[]>();
  for (const link of links) {
    const tokens = new Tokens(list(link.conditions), quoting);
    const firstParts = tokens.code.flatMap((_, at) =>
      tokens.key(at - 1) === '.' ? [] : nameKey(tokens.identifier(at)),
    );
    const used = new Set(firstParts);
    const earlier = links.slice(0, link.position);
    const direct = earlier.filter(({ aliasSql, metric }) => {
      const names = [...metric.keys, ...metric.columns].map(({ name }) => name);
      return [new Tokens(aliasSql, quoting).identifier(0), ...names].some((name) => used.has(nameKey(name)));
    });
    const all = new Set(direct.flatMap((one) => [one, ...(needs.get(one) ?? [])]));
    needs.set(
      link,
      earlier.filter((one) => all.has(one)),
    );
  }
  return needs;
}

async function check(probe: Probe, base: Base, earlier: readonly Link[], link: Link): Promise<Diagnostic | undefined> {
  const { metric } = link;
  if (metric.keys.length === 0 && metric.uniqueByKeys) return undefined;
  if (link.conditions.length === 0) return checkSingleRow(probe, link);
  const keys = metric.keys.map(({ name }) => qualified(link.aliasSql, name));
  if (await joinsOnWholeKey(probe, base, earlier, link, keys)) {
    if (metric.uniqueByKeys) return undefined;
    const repeats = mapped`SELECT 1 FROM ${metricSql(link)} GROUP BY ${list(keys)} HAVING count(*) > 1 LIMIT 1`;
    if ((await probe.rows(repeats)).length === 0) return undefined;
  }
  return findDoubleMatch(probe, base, earlier, link, keys);
}

async function checkSingleRow(probe: Probe, link: Link): Promise<Diagnostic | undefined> {
  const rows = await probe.rows(mapped`SELECT 1 FROM ${metricSql(link)} LIMIT 2`);
  if (rows.length < 2) return undefined;
  return error(`the metric "${link.metric.name}" has no keys, so it must give one row, but it gives more`, {
    span: link.span,
    related: definition(link),
    hint: 'give the metric keys with JOINS, or aggregate its columns',
  });
}

/**
 * Whether rows with different keys cannot match the same base row. That takes an equality on every key, between types
 * that compare without a lossy cast: as integers, the texts '1' and '01' are equal.
 */
async function joinsOnWholeKey(
  probe: Probe,
  base: Base,
  earlier: readonly Link[],
  link: Link,
  keys: readonly MappedText[],
): Promise<boolean> {
  const partners = link.metric.keys.flatMap(({ name }) => link.partners.get(nameKey(name))?.sql ?? []);
  if (keys.length === 0 || partners.length < keys.length) return false;
  // The partners are bound without the metric, which proves that they do not depend on it.
  const from = mapped`FROM ${baseSql(base)}${joinsSql(earlier)}`;
  const theirs = await probe.columns(mapped`SELECT ${list(partners)} ${from}`);
  const ours = theirs && (await probe.columns(mapped`SELECT ${list(keys)} FROM ${metricSql(link)}`));
  const families = ours?.map(({ type }) => family(type));
  if (!families?.every((ourFamily, index) => ourFamily === family(theirs?.[index]?.type ?? ''))) return false;
  const texts = partners.filter((_, index) => families[index] === 'text');
  return texts.length === 0 || !(await ignoresCaseOrAccents(probe, texts, from));
}

/** A column's collation does not show in its type, so a letter is lent that collation and compared. Reads no rows. */
async function ignoresCaseOrAccents(probe: Probe, texts: readonly MappedText[], from: MappedText): Promise<boolean> {
  const tests = texts.flatMap((text) =>
    ['A', 'á'].map((other) => mapped`coalesce((SELECT ${text} ${from} WHERE FALSE), 'a') = '${other}'`),
  );
  return (await probe.rows(mapped`SELECT 1 WHERE ${MappedText.join(tests, ' OR ')}`)).length > 0;
}

/** Comparing two types of one family is exact. The widest unsigned integers may be compared with others as floats. */
function family(type: string): string {
  const { name, bits, unsigned } = readType(type) ?? {};
  if (name === 'text' || name === 'varchar' || name === 'string') return 'text';
  return bits && !(unsigned && bits >= 64) ? 'integer' : type.toLowerCase();
}

/** Numbers the base's rows, since equal ones are no fault, and looks for a number that the join repeats. */
async function findDoubleMatch(
  probe: Probe,
  base: Base,
  earlier: readonly Link[],
  link: Link,
  keys: readonly MappedText[],
): Promise<Diagnostic | undefined> {
  const alias = identifierSql(base.alias);
  const numbered = mapped`(SELECT row_number() OVER () AS slsb_row, ${alias}.* FROM ${baseSql(base)}) AS ${alias}`;
  const extremes = keys.flatMap((key) => ['min', 'max'].map((end) => mapped`${end}(CAST(${key} AS varchar))`));
  const select = mapped`SELECT ${list([MappedText.from('count(*)'), ...extremes])}`;
  const from = mapped`FROM ${numbered}${joinsSql(earlier)}${joinSql(link, 'JOIN')}`;
  const order = keys.length > 0 ? 'ORDER BY 2 ' : '';
  const [row] = await probe.rows(
    mapped`${select}\n${from}\nGROUP BY ${alias}.slsb_row HAVING count(*) > 1 ${order}LIMIT 1`,
  );
  if (!row) return undefined;
  const values = link.metric.keys.map(({ name }, index) => {
    const [least, most] = [row[2 * index + 1], row[2 * index + 2]].map((value) => String(value ?? 'NULL'));
    return `${name.text} = ${least === most ? least : `${least} and ${most}`}`;
  });
  const where = values.length > 0 ? `, at ${values.join(', ')}` : '';
  return error(`the metric "${link.metric.name}" matches a row of "${base.name}" ${row[0]} times${where}`, {
    span: link.span,
    related: definition(link),
    hint: 'a metric may match each row only once: aggregate its columns, filter its rows, or join on more keys',
  });
}

function list(items: readonly MappedText[]): MappedText {
  return MappedText.join(items, ', ');
}

function definition({ metric }: Link): Diagnostic['related'] {
  return metric.span ? [{ message: 'the metric is defined here', span: metric.span }] : [];
}
