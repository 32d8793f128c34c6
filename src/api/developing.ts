/** The development loop. Each part is loaded at its first use. */

import type { OpenProject } from '../engine/index.js';
import type { WatchSettings } from '../watch/watch.js';
import type { CheckOptions, CheckResult } from './check.js';
import type { FormatOptions, FormattedFile } from './format.js';
import { type LoadOptions, openProject, projectRoot } from './open.js';

export type { WatchEvent } from '../watch/watch.js';
export type { Checked, CheckOptions, CheckResult } from './check.js';
export type { FormatOptions, FormattedFile } from './format.js';

export interface WatchOptions extends LoadOptions, WatchSettings {}

/** Binds every model, test and hook against empty stand-ins. Reads no rows and changes nothing. */
export async function check(project: OpenProject, options?: CheckOptions): Promise<CheckResult> {
  return (await import('./check.js')).check(project, options);
}

/** Builds what is stale, then what each change of a file affects, until `signal` aborts. */
export async function watch(options: WatchOptions): Promise<void> {
  const { Watch } = await import('../watch/watch.js');
  const { signal, onEvent, ...loading } = options;
  const projectDir = projectRoot(options);
  return new Watch(
    projectDir,
    (caches) => openProject({ ...loading, projectDir, command: 'build', caches }),
    options,
  ).run();
}

/** Formats a project's SQL files, where that provably changes nothing that the database sees. */
export async function format(options?: FormatOptions): Promise<FormattedFile[]> {
  return (await import('./format.js')).format(options);
}
