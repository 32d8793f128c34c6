import type { Diagnostic, Secrets, Span } from '../../diagnostics/index.js';
import type { Literal } from '../../sql/index.js';
import type { TableData } from '../../targets/index.js';

/** A call in table position. A tuple is an array, and a `paramquery` has become a `paramlist` by now. */
export interface SourceCall {
  readonly name: string;
  readonly positional: readonly Literal[];
  readonly named: Readonly<Record<string, Literal>>;
  readonly span: Span | undefined;
}

export interface SourceContext {
  readonly root: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly secrets: Secrets;
  readonly offline: boolean;
  readonly signal?: AbortSignal;
  log(text: string): void;
  /** slsb.yml's `source_functions.<name>`, rendered on demand. */
  settings(name: string): Promise<{ value: unknown; span: Span | undefined } | undefined>;
}

export interface FetchedSource {
  readonly data: TableData;
  /** Changes when the rows may have changed, and not otherwise. */
  readonly hash: string;
  readonly warnings: Diagnostic[];
  /** Removes the files behind `data`. Call it once the rows are loaded or not wanted. */
  dispose(): Promise<void>;
}
