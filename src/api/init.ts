import fs from 'node:fs';
import path from 'node:path';
import { isProjectRoot } from '../dbt/index.js';
import { fail, messageOf } from '../diagnostics/index.js';
import { ProjectFiles, shippedTemplate } from '../project/index.js';

/** Makes a small working project in `folder`, and gives the paths that it wrote. Overwrites nothing. */
export function init(folder: string): string[] {
  const root = path.resolve(folder);
  if (isProjectRoot(root)) fail(`${root} already holds a project`, { hint: 'give a new folder: slsb init NAME' });
  const scaffold = new ProjectFiles(shippedTemplate('init'));
  const name = path.basename(root).replace(/[^\p{L}\p{N}_]+/gu, '_') || 'project';
  const files = scaffold.list('.', ['', '.sql', '.yml', '.csv']).map((source) => {
    const { path: relative, text } = scaffold.read(source);
    // npm leaves a file named .gitignore out of a package.
    return {
      relative: relative === 'gitignore' ? '.gitignore' : relative,
      text: text.replace('PROJECT_NAME', JSON.stringify(name)),
    };
  });
  const taken = files.filter(({ relative }) => fs.existsSync(path.join(root, relative)));
  const clash = taken.find(({ relative }) => relative !== '.gitignore');
  if (clash) fail(`${path.join(root, clash.relative)} already exists`, { hint: 'give a new folder: slsb init NAME' });
  const missing = files.filter((file) => !taken.includes(file));
  try {
    for (const { relative, text } of missing) {
      fs.mkdirSync(path.dirname(path.join(root, relative)), { recursive: true });
      fs.writeFileSync(path.join(root, relative), text, { flag: 'wx' });
    }
  } catch (thrown) {
    fail(`cannot make a project in ${root}: ${messageOf(thrown).split(',')[0]}`);
  }
  return missing.map(({ relative }) => relative);
}
