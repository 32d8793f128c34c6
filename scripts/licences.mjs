import fs from 'node:fs';
import path from 'node:path';

/** For a package that names its licence and ships no text of it. */
const STANDARD_TEXTS = path.join(import.meta.dirname, 'licence-texts');
/** Their published code holds that of their dependencies, where a bundler cannot see it. */
const PREBUNDLED = ['@dagrejs/dagre', 'tar'];

const read = (...parts) => fs.readFileSync(path.join(...parts), 'utf8').trim();
const manifestOf = (folder) => JSON.parse(read(folder, 'package.json'));

/** A notice for each package that these files belong to. Throws if it finds no licence for one. */
export function licencesOf(files) {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const hidden = new Set([...folders].filter((folder) => PREBUNDLED.includes(manifestOf(folder).name)));
  for (const folder of hidden)
    for (const name of Object.keys(manifestOf(folder).dependencies ?? {})) hidden.add(installedFor(folder, name));
  return [...new Set([...folders, ...hidden].map(noticeOf))].sort();
}

function installedFor(folder, name) {
  const candidate = path.posix.join(folder, 'node_modules', name);
  return fs.existsSync(candidate) || folder === '.' ? candidate : installedFor(path.posix.dirname(folder), name);
}

function noticeOf(folder) {
  const manifest = manifestOf(folder);
  const text = ownText(folder) || readmeText(folder) || standardText(manifest);
  if (!text) throw new Error(`${folder} ships no licence: add ${manifest.license}.txt to ${STANDARD_TEXTS}`);
  return `---------- ${manifest.name} ${manifest.version} (${manifest.license ?? 'see below'})\n\n${text}\n\n`;
}

function filesLike(pattern, folder) {
  return fs.readdirSync(folder).flatMap((name) => (pattern.test(name) ? read(folder, name) : []));
}

/** Of a choice of licences, the first. */
function ownText(folder) {
  const [licence] = filesLike(/^licen[cs]e/i, folder);
  return licence && [licence, ...filesLike(/^notice/i, folder)].join('\n\n');
}

function readmeText(folder) {
  const [readme = ''] = filesLike(/^readme/i, folder);
  return /^#+ *licen[cs]e\s+(.*Copyright.*)/ims.exec(readme)?.[1];
}

function standardText({ license, author }) {
  const file = path.join(STANDARD_TEXTS, `${license}.txt`);
  return fs.existsSync(file) && `Copyright (c) ${author?.name ?? author ?? 'its authors'}\n\n${read(file)}`;
}
