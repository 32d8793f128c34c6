// Writes dist/types/: the declarations that the library's exports reach. Those of inlined packages are copied in, since
// a user's install does not have these packages.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path/posix';
import { licencesOf } from './licences.mjs';

const EMITTED = 'dist/declarations';
const ENTRY = `${EMITTED}/index.d.ts`;

try {
  tsc('--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--outDir', EMITTED);
  const imports = resolvedImports();
  const files = new Set([ENTRY]);
  for (const file of files) for (const imported of imports.get(file)?.values() ?? []) files.add(imported);
  for (const file of files) copy(file, imports.get(file));
  const listed = fs.readFileSync('dist/LICENSES.txt', 'utf8');
  const missing = licencesOf([...files]).filter((notice) => !listed.includes(notice));
  fs.appendFileSync('dist/LICENSES.txt', missing.join(''));
} finally {
  fs.rmSync(EMITTED, { recursive: true, force: true });
}

function tsc(...args) {
  try {
    const options = { encoding: 'utf8', maxBuffer: Infinity };
    return execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...args], options);
  } catch (thrown) {
    throw new Error(`tsc failed:\n${thrown.stdout}`);
  }
}

/** For each file, the file that each of its specifiers stands for, as the compiler explains it. Node's are left out. */
function resolvedImports() {
  const flags = ['--ignoreConfig', '--module', 'nodenext', '--listFilesOnly', '--explainFiles', '--locale', 'en'];
  const imports = new Map();
  let file;
  for (const line of tsc(...flags, ENTRY).split(/\r?\n/)) {
    if (/^\S/.test(line)) file = line;
    const [, specifier, importer] = /^\s+Imported via ['"](.+?)['"] from file '(.+?)'/.exec(line) ?? [];
    if (importer) imports.set(importer, (imports.get(importer) ?? new Map()).set(specifier, file));
  }
  return imports;
}

function destinationOf(file) {
  const isOwn = file.startsWith(`${EMITTED}/`);
  return path.join('dist/types', isOwn ? path.relative(EMITTED, file) : file.replaceAll('node_modules/', 'inlined/'));
}

function copy(file, imports) {
  const destination = destinationOf(file);
  const folder = path.dirname(destination);
  // A package may wrap its whole file in `declare module`, which a relative path cannot name.
  const unwrapped = fs.readFileSync(file, 'utf8').replace(/^declare module ['"].+?['"] \{(.*)\}\s*$/s, '$1');
  const text = unwrapped.replace(/(?<=\b(?:from|import)\s*\(?['"])[^'"]+/g, (specifier) => {
    const imported = imports?.get(specifier);
    if (!imported) return specifier;
    return `./${path.relative(folder, destinationOf(imported)).replace(/\.d\.([cm]?)ts$/, '.$1js')}`;
  });
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(destination, text.replace(/^\/\/# sourceMappingURL=.*/m, ''));
}
