import type { Config, ConfigLayer, Resource, UnitTest } from '../project/index.js';
import type { Relation } from '../sql/index.js';
import type { Lookups } from './environment.js';

export type * from './findings.js';

/** What a template is rendered for. */
export interface Subject extends Partial<Pick<Resource, 'folders' | 'version'>> {
  readonly name: string;
  readonly package: string;
  readonly path: string;
  /** `model`, `seed`, `snapshot`, `test`, `metric` or `operation`. */
  readonly kind: string;
  /** `this`. */
  readonly relation?: Relation;
  readonly quoting?: Config['quoting'];
  /** Config from outside the template, weakest first. */
  readonly layers: readonly ConfigLayer[];
}

export interface RenderMode {
  /** Given when the SQL is about to run, which makes `execute` true. Without it, a look-up gives nothing. */
  readonly warehouse?: Lookups;
  /** `is_incremental()`. */
  readonly incremental?: boolean;
  readonly overrides?: UnitTest['overrides'];
  /** Plain data under names that only this rendering has. */
  readonly variables?: Readonly<Record<string, unknown>>;
}
