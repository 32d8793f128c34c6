import type { Secrets } from '../diagnostics/index.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** What a project says about a target. */
export interface TargetRequest {
  readonly url: string;
  readonly schema?: string;
  /** With `last`, unqualified names mean what they mean in any client, and only then what is in `schema`. */
  readonly schemaInPath?: 'first' | 'last';
  /** The absolute folder that relative paths start from. */
  readonly root: string;
  readonly env: Environment;
  /** Learns each password that the target finds. */
  readonly secrets: Secrets;
  /** Keys that only this kind of target knows, and validates. */
  readonly options?: Readonly<Record<string, unknown>>;
}
