import { fileURLToPath } from 'node:url';
import { type Diagnostic, error, messageOf, type Secrets, SlsbError } from '../../diagnostics/index.js';
import { isMapping, type SourceCall } from '../../project/index.js';
import type { Definition } from './definition.js';
import type { Invocation } from './request.js';

/** Whatever was thrown, as diagnostics. A function is the user's code, so any error from it is an expected one. */
export function describeFailure(thrown: unknown, module?: Definition['module']): readonly Diagnostic[] {
  if (thrown instanceof SlsbError) return thrown.diagnostics;
  const { hint, stack, cause } = isMapping(thrown) ? thrown : ({} as Record<string, unknown>);
  const message = messageOf(thrown) + (cause instanceof Error && cause.message ? `: ${cause.message}` : '');
  const line = module && lineIn(String(stack), module.url);
  const location = module && line ? { path: module.path, line } : undefined;
  return [error(message, { hint: typeof hint === 'string' ? hint : undefined, location })];
}

function lineIn(stack: string, url: string): number | undefined {
  const frame = stack.split('\n').find((line) => line.includes(url) || line.includes(fileURLToPath(url)));
  return Number(/:(\d+):\d+\)?$/.exec(frame ?? '')?.[1]) || undefined;
}

/** Says which value of `paramlist` a diagnostic belongs to. */
export function forValue(diagnostic: Diagnostic, { param }: Invocation): Diagnostic {
  if (!param) return diagnostic;
  const value = typeof param.value === 'string' ? `'${param.value}'` : param.value;
  return { ...diagnostic, message: `${diagnostic.message} (for ${param.placeholder} = ${value})` };
}

/** For a response that may repeat a key. An excerpt can end inside one, where masking would not find it. */
export function withoutExcerpt({ location, ...rest }: Diagnostic): Diagnostic {
  return { ...rest, location: location && { ...location, excerpt: undefined } };
}

/** Moves a diagnostic to the call. A place in a fetched file, which the user cannot open, goes into its message. */
export function atCall(diagnostic: Diagnostic, call: SourceCall, secrets: Secrets): Diagnostic {
  const { severity, message, location, hint, detail = [], span, related = [] } = diagnostic;
  const place = location ? `${location.path}${location.line ? `, line ${location.line}` : ''}: ` : '';
  const lines = [...(location?.excerpt ? [location.excerpt] : []), ...detail];
  const safe = (text: string) => secrets.hide(text).replace(/[^\P{Cc}\n\t]/gu, ' ');
  return {
    severity,
    message: safe(`${call.name}(): ${place}${message}`),
    span: call.span ?? span,
    hint: hint && safe(asArguments(hint)),
    detail: lines.length > 0 ? lines.map(safe) : undefined,
    related: span && call.span ? [{ message: 'the cause is here', span }, ...related] : diagnostic.related,
  };
}

/** The readers' hints give settings as a seed's YAML has them. */
function asArguments(hint: string): string {
  const setting = /\b([a-z]+_[a-z]+): ("[^"]*"|\[[^\]]*\])/g;
  return hint.replace(setting, (_all, key: string, value: string) => `${key}=${value.replaceAll('"', "'")}`);
}
