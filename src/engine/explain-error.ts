import type { Manifest } from '../compile/index.js';
import { type Diagnostic, diagnosticsOf, didYouMean } from '../diagnostics/index.js';
import { DatabaseError } from '../targets/index.js';

/** The diagnostics of a failure. For an unknown table, the project knows better than the database what was meant. */
export function explainError(thrown: unknown, { registry }: Manifest): readonly Diagnostic[] {
  const diagnostics = diagnosticsOf(thrown);
  const missing = thrown instanceof DatabaseError ? thrown.missingRelation?.split('.').at(-1) : undefined;
  if (missing === undefined) return diagnostics;
  const node = registry.named(missing);
  const hint = node
    ? `"${node.name}" is not built here yet: run slsb build --select +${node.name}`
    : didYouMean(missing, registry.names());
  return diagnostics.map((diagnostic) => ({ ...diagnostic, hint: hint ?? diagnostic.hint }));
}
