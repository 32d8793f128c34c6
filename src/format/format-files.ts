import fs from 'node:fs';
import path from 'node:path';
import type { Manifest } from '../compile/index.js';
import { isPython } from '../compile/index.js';
import { diagnosticsOf, fail, messageOf } from '../diagnostics/index.js';
import type { Project, SourceCache, SqlResource } from '../project/index.js';
import { formatSql } from './layout.js';
import { meanings } from './meaning.js';
import { encoderLike, replaceFile } from './rewrite.js';

export interface FormatSettings {
  /** Files and folders, relative to `cwd`. Without them, the whole project. */
  readonly paths?: readonly string[];
  /** Writes nothing. */
  readonly check?: boolean;
}

export interface FormattedFile {
  /** Relative to the project. */
  readonly path: string;
  /** `skipped`: it cannot be formatted safely. `failed`: it could not be written. */
  readonly status: 'changed' | 'unchanged' | 'skipped' | 'failed';
  readonly reason?: string;
}

/** `compile` takes a file's text from `sources` where that has it. */
export async function formatFiles(
  compile: (sources: SourceCache) => Promise<Manifest>,
  cwd: string,
  options: FormatSettings,
): Promise<FormattedFile[]> {
  const sources: SourceCache = new Map();
  const before = await compile(sources);
  const { project, naming } = before.environment;
  const { chosen, unknown } = chooseFiles(project, cwd, options.paths);
  const results = unknown.map(
    (path): FormattedFile => ({
      path,
      status: 'skipped',
      reason: 'it is not a model, snapshot, metric or test of the project',
    }),
  );

  const drafts = chosen.flatMap(({ path: shown, file }) => {
    const absolute = path.resolve(project.root, shown);
    try {
      const text = formatSql(file.text, { extensions: project.rules.extensions, quoting: naming.quoting });
      if (text === file.text) {
        results.push({ path: shown, status: 'unchanged' });
        return [];
      }
      const original = fs.readFileSync(absolute);
      const bytes = encoderLike(original, file.text)(text);
      sources.set(absolute, { path: shown, text });
      return [{ shown, absolute, original, bytes }];
    } catch (thrown) {
      results.push({ path: shown, status: 'skipped', reason: diagnosticsOf(thrown)[0]?.message });
      return [];
    }
  });

  const paths = new Set(drafts.map(({ shown }) => shown));
  const meant = await meanings(before, paths);
  const meantNow = paths.size > 0 ? await meanings(await compile(sources), paths) : meant;
  for (const { shown, absolute, original, bytes } of drafts) {
    const reason = !meant.has(shown)
      ? 'it has errors or is disabled, so its compiled SQL cannot be compared'
      : meant.get(shown) !== meantNow.get(shown) && 'its compiled SQL would not be the same';
    try {
      if (!reason && !options.check) replaceFile(absolute, original, bytes);
      results.push(reason ? { path: shown, status: 'skipped', reason } : { path: shown, status: 'changed' });
    } catch (thrown) {
      results.push({ path: shown, status: 'failed', reason: messageOf(thrown).split(',')[0] });
    }
  }
  return results.sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** Packages and libraries are someone else's to format. */
function chooseFiles(project: Project, cwd: string, paths: readonly string[] = []) {
  const { models, snapshots, metricFiles, singularTests, root, name } = project;
  const own = [models, snapshots, metricFiles, singularTests]
    .flat()
    .filter((one) => one.package === name && !isPython(one) && !one.path.startsWith('../'));
  const chosen = new Set<SqlResource>(paths.length > 0 ? [] : own);
  const unknown: string[] = [];
  for (const given of paths) {
    const absolute = path.resolve(cwd, given);
    if (!fs.existsSync(absolute)) fail(`there is no file or folder ${given}`);
    const shown = path.relative(root, absolute).replaceAll(path.sep, '/');
    const found = own.filter((one) => shown === '' || one.path === shown || one.path.startsWith(`${shown}/`));
    for (const resource of found) chosen.add(resource);
    if (found.length === 0 && !fs.statSync(absolute).isDirectory()) unknown.push(shown);
  }
  return { chosen: [...chosen], unknown };
}
