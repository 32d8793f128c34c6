import type { Diagnostic, Secrets, Span } from '../../diagnostics/index.js';
import type { TableData } from '../../targets/index.js';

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
