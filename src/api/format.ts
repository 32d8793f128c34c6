import { type FormatSettings, type FormattedFile, formatFiles } from '../format/format-files.js';
import type { SourceCache } from '../project/index.js';
import { type LoadOptions, openProject } from './open.js';

export type { FormattedFile };

export interface FormatOptions extends LoadOptions, FormatSettings {}

export function format(options: FormatOptions = {}): Promise<FormattedFile[]> {
  const compile = async (sources: SourceCache) =>
    (await openProject({ ...options, caches: { sources, renderings: new WeakMap() } })).manifest;
  return formatFiles(compile, options.cwd ?? process.cwd(), options);
}
