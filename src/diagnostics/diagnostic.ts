import type { Span } from './source-file.js';

/** A problem as data. `formatDiagnostic` turns it into text. */
export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  /** The cause: lower case at the start, no full stop. */
  readonly message: string;
  readonly span?: Span;
  /** The place in a file that is not held in memory, such as a seed. */
  readonly location?: { readonly path: string; readonly line?: number; readonly excerpt?: string };
  /** The fix, where one is known. */
  readonly hint?: string;
  /** Other places that take part, such as the first of two definitions. */
  readonly related?: readonly { readonly message: string; readonly span: Span }[];
  /** Lines shown as they are, such as a failed test's rows. */
  readonly detail?: readonly string[];
  /** Marks a warning about the project's files that puts rows at stake, so that a quiet build shows it too. */
  readonly concernsData?: boolean;
}

export type DiagnosticParts = Omit<Diagnostic, 'severity' | 'message'>;

export function error(message: string, parts: DiagnosticParts = {}): Diagnostic {
  return { severity: 'error', message, ...parts };
}

export function warning(message: string, parts: DiagnosticParts = {}): Diagnostic {
  return { severity: 'warning', message, ...parts };
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some((diagnostic) => diagnostic.severity === 'error');
}

/** `invalid`: the project or the request is wrong. `failed`: work ran and failed. `locked`: another build is running. */
export type FailureKind = 'invalid' | 'failed' | 'locked';

/** Every expected failure. Anything else that is thrown is a bug in slsb. */
export class SlsbError extends Error {
  readonly diagnostics: readonly Diagnostic[];
  readonly kind: FailureKind;

  constructor(diagnostics: Diagnostic | readonly Diagnostic[], kind: FailureKind = 'invalid') {
    const all = 'message' in diagnostics ? [diagnostics] : diagnostics;
    super((all.find((diagnostic) => diagnostic.severity === 'error') ?? all[0])?.message);
    this.name = 'SlsbError';
    this.diagnostics = all;
    this.kind = kind;
  }
}

/** Throws a `SlsbError` of one error. */
export function fail(message: string, parts: DiagnosticParts = {}, kind: FailureKind = 'invalid'): never {
  throw new SlsbError(error(message, parts), kind);
}

/** The diagnostics of an expected failure. A bug is thrown on. */
export function diagnosticsOf(thrown: unknown): readonly Diagnostic[] {
  if (thrown instanceof SlsbError) return thrown.diagnostics;
  throw thrown;
}

/** Gives what `work` does. An expected failure goes to `diagnostics` instead, so that one run reports them all. */
export function gathering<T>(diagnostics: Diagnostic[], work: () => Promise<T>): Promise<T | undefined>;
export function gathering<T>(diagnostics: Diagnostic[], work: () => T): T | undefined;
export function gathering(diagnostics: Diagnostic[], work: () => unknown): unknown {
  const keep = (thrown: unknown) => void diagnostics.push(...diagnosticsOf(thrown));
  try {
    const result = work();
    return result instanceof Promise ? result.catch(keep) : result;
  } catch (thrown) {
    return keep(thrown);
  }
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
