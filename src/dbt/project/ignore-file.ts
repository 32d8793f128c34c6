import fs from 'node:fs';
import path from 'node:path';
import picomatch from 'picomatch';
import type { ProjectFiles } from '../../project/index.js';

/** Tells which files a folder's .dbtignore leaves out. Its patterns are those of .gitignore, and the last match wins. */
export function readIgnoreFile(files: ProjectFiles, root: string): ((absolutePath: string) => boolean) | undefined {
  const file = path.join(root, '.dbtignore');
  if (!fs.existsSync(file)) return undefined;
  const lines = files.read(file).text.split('\n');
  const rules = lines.flatMap((line) => {
    const [, negated, pattern, onlyFolder] = /^(?!#)(!?)(.*?)(\/?)$/.exec(line.trim()) ?? [];
    if (!pattern) return [];
    const anchored = pattern.includes('/') ? pattern.replace(/^\//, '') : `**/${pattern}`;
    const globs = onlyFolder ? [`${anchored}/**/*`] : [anchored, `${anchored}/**/*`];
    return [{ ignores: !negated, matches: picomatch(globs, { dot: true, nobrace: true, noextglob: true }) }];
  });
  return (absolutePath) => {
    const relative = path.relative(root, absolutePath).replaceAll(path.sep, '/');
    return rules.findLast(({ matches }) => matches(relative))?.ignores ?? false;
  };
}
