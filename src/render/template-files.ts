import fs from 'node:fs';
import path from 'node:path';
import { fail, MappedText } from '../diagnostics/index.js';
import { isWithin, ProjectFiles } from '../project/index.js';
import { parseTemplate, type Template } from './template/index.js';

/** Loads what `include` and `import` name: a path from the project's root or its macros folder, never one outside. */
export function templateLoader(root: string): (name: string) => Template | undefined {
  const files = new ProjectFiles(root);
  const parsed = new Map<string, Template>();
  return (name) => {
    const refuse = () => fail(`a template can read only the project's own files, and "${name}" is not one`);
    if (name.includes('\0') || !isWithin(root, path.resolve(root, name))) refuse();
    const found = [path.resolve(root, name), path.resolve(root, 'macros', name)].find(isFile);
    if (!found) return undefined;
    if (!isWithin(fs.realpathSync(root), fs.realpathSync(found))) refuse();
    const template = parsed.get(found) ?? parseTemplate(MappedText.fromFile(files.read(found)));
    parsed.set(found, template);
    return template;
  };
}

function isFile(file: string): boolean {
  return fs.existsSync(file) && fs.statSync(file).isFile();
}
