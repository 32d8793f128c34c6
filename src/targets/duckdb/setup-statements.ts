import { fail, type Secrets } from '../../diagnostics/index.js';
import { isMapping } from '../../project/index.js';
import { quoteName, quoteString, words } from '../../sql/index.js';

type Values = Readonly<Record<string, unknown>>;

/** The parameters of a secret that may be shown. The value of any other is hidden. */
const PUBLIC_PARAMETERS = words(`type provider scope region endpoint url_style use_ssl verify_ssl url_compatibility_mode
  chain profile validation refresh host port database dbname user account_name data_path metadata_schema`);

/** Reads one of a target's `secrets`. `hidden` learns its values. */
export function secretStatement(values: Values, position: number, hidden: Secrets): (mayPersist: boolean) => string {
  const { name = `_slsb_secret_${position + 1}`, persistent, ...parameters } = values;
  if (!parameters.type) fail(`the secret "${name}" has no type`, { hint: 'give one, such as type: s3' });
  const list = Object.entries(parameters).flatMap(([key, value]) => {
    if (value === null || value === undefined) return [];
    if (!PUBLIC_PARAMETERS.has(key.toLowerCase())) hideAll(value, hidden);
    return `${quoteName(key)} ${literal(value)}`;
  });
  return (mayPersist) => {
    const lifetime = mayPersist && String(persistent).toLowerCase() === 'true' ? 'PERSISTENT' : 'TEMPORARY';
    return `CREATE OR REPLACE ${lifetime} SECRET ${quoteName(String(name))} (${list.join(', ')})`;
  };
}

/** The options of an ATTACH. Text may be in quotes already, and passes through `adjust` without them. */
export function optionList(values: Values, hidden: Secrets, adjust: (name: string, text: string) => string): string[] {
  return Object.entries(values).flatMap(([name, value]) => {
    if (value === null || value === undefined) return [];
    if (typeof value === 'number' || typeof value === 'boolean') return `${quoteName(name)} ${value}`;
    if (typeof value !== 'string') return `${quoteName(name)} ${literal(value)}`;
    const [, quote, inner] = /^\s*(['"])(.*)\1\s*$/s.exec(value) ?? [];
    const text = quote && inner !== undefined ? inner.replaceAll(quote + quote, quote) : value;
    if (name !== 'secret') hidden.addIfSecret(name, text);
    return `${quoteName(name)} ${quoteString(adjust(name, text))}`;
  });
}

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (!isMapping(value)) return quoteString(String(value));
  const pairs = Object.entries(value).map(([key, item]) => `${quoteString(key)}: ${literal(item)}`);
  return `MAP {${pairs.join(', ')}}`;
}

function hideAll(value: unknown, hidden: Secrets): void {
  if (typeof value === 'object' && value !== null) for (const item of Object.values(value)) hideAll(item, hidden);
  else if (typeof value !== 'boolean') hidden.add(String(value));
}
