import { fail } from '../../diagnostics/index.js';
import { isMapping } from '../../project/index.js';
import type { SourceArguments, SourceValue } from './source-function.js';
import { isScalar, type Values } from './values.js';

const MAX_PARAM_VALUES = 10_000;

export type ParamValue = string | number | bigint | boolean;

export interface ParamList {
  readonly placeholder: string;
  /** Without NULLs and repeats. */
  readonly values: readonly ParamValue[];
}

export function readParamList(options: Values, args: SourceArguments): ParamList | undefined {
  const list = options.read('paramlist', "a placeholder and a list of values, such as ('$X', ['a', 'b'])", (value) => {
    const [placeholder, items, ...rest]: unknown[] = Array.isArray(value) ? value : [];
    if (typeof placeholder !== 'string' || placeholder === '' || rest.length > 0) return undefined;
    // SQL reads ('a') as 'a', so a list of one may arrive as its value.
    const values: unknown[] = (Array.isArray(items) ? items : [items]).filter((item) => item !== null);
    return values.every(isScalar) ? { placeholder, values: [...new Set(values)] } : undefined;
  });
  if (!list) return undefined;
  if (list.values.length > MAX_PARAM_VALUES) {
    fail(`the call would be repeated for ${list.values.length} values, and the limit is ${MAX_PARAM_VALUES}`);
  }
  if (!mentions(args, list.placeholder)) {
    fail(`no argument holds the placeholder ${list.placeholder}`, { hint: 'write it where each value should go' });
  }
  return list;
}

function mentions(value: unknown, placeholder: string): boolean {
  if (typeof value === 'string') return value.includes(placeholder);
  return typeof value === 'object' && Object.values(value ?? {}).some((item) => mentions(item, placeholder));
}

/** The arguments for one value. An argument that is just the placeholder becomes the value, with its type. */
export function substitute(args: SourceArguments, placeholder: string, value: ParamValue): SourceArguments {
  const inside = (item: SourceValue, key?: string): SourceValue => {
    if (item === placeholder) return value;
    if (Array.isArray(item)) return item.map((inner) => inside(inner));
    if (isMapping(item)) return Object.fromEntries(Object.entries(item).map(([name, inner]) => [name, inside(inner)]));
    if (typeof item !== 'string') return item;
    const isUrl = /^https?:\/\//i.test(item) || (key === 'url' && !/^\w+:\/\//.test(item));
    return isUrl ? intoUrl(item, placeholder, String(value)) : item.split(placeholder).join(String(value));
  };
  return Object.fromEntries(Object.entries(args).map(([key, item]) => [key, inside(item, key)]));
}

function intoUrl(url: string, placeholder: string, value: string): string {
  // Even when encoded, these lead out of the path that they stand in.
  if (/^\.\.?$/.test(value) && url.split('?')[0]?.includes(placeholder)) {
    fail(`the value "${value}" cannot be part of a URL's path`);
  }
  return url.split(placeholder).join(encodeURIComponent(value));
}
