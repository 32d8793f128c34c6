/** The development loop. Each part is loaded at its first use. */

import type { OpenProject } from '../engine/index.js';
import type { FormatSettings, FormattedFile } from '../format/format-files.js';
import type { SourceCache } from '../project/index.js';
import type { Loader } from '../watch/live-project.js';
import type { WatchSettings } from '../watch/watch.js';
import type { CheckOptions, CheckResult } from './check.js';
import { type LoadOptions, openProject, projectRoot } from './open.js';

export type { WatchEvent } from '../watch/watch.js';
export type { Checked, CheckOptions, CheckResult } from './check.js';
export type { FormattedFile };

export interface FormatOptions extends LoadOptions, FormatSettings {}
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
  const load: Loader<OpenProject> = (caches) => openProject({ ...loading, projectDir, command: 'build', caches });
  return new Watch(projectDir, load, options).run();
}

/** Formats a project's SQL files, where that provably changes nothing that the database sees. */
export async function format(options: FormatOptions = {}): Promise<FormattedFile[]> {
  const { formatFiles } = await import('../format/format-files.js');
  const compile = async (sources: SourceCache) => (await openProject({ ...options, caches: { sources } })).manifest;
  return formatFiles(compile, options.cwd ?? process.cwd(), options);
}
