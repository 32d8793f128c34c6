// Turns the chunks of the command into what src/cli/launch.ts runs. Node 20 takes bytecode for scripts and not for modules.
import fs from 'node:fs';
import v8 from 'node:v8';
import vm from 'node:vm';
import { init, parse } from 'es-module-lexer';
import { transformSync } from 'esbuild';

await init;
const STATIC = -1;
const META = -2;
const IMPORT_META = "({ url: require('node:url').pathToFileURL(__file).href })";

/** Rewrites each of esbuild's outputs as a script, and puts its bytecode beside it. */
export async function precompile(outputs, entry) {
  const write = (file) => {
    const script = asScript(fs.readFileSync(file, 'utf8'));
    fs.writeFileSync(file, script);
    fs.writeFileSync(`${file}.${process.version}-${process.platform}-${process.arch}`, bytecodeOf(script, file));
  };
  const atStart = new Set([entry]);
  for (const file of atStart) {
    for (const { path, kind, external } of outputs[file].imports)
      if (kind === 'import-statement' && !external) atStart.add(path);
    write(file);
  }
  // V8 takes bytecode only under the flags that it was made with, and the other chunks are loaded after the tuning.
  const { code } = transformSync(fs.readFileSync('src/cli/tune-engine.ts', 'utf8'), { loader: 'ts' });
  (await import(`data:text/javascript,${encodeURIComponent(code)}`)).tuneEngine();
  for (const file of Object.keys(outputs)) if (!atStart.has(file)) write(file);
}

/** A module that esbuild wrote, as an async function that gives its exports. They are copied, so none may change later. */
function asScript(source) {
  if (source.includes('__esm(')) throw new Error('a chunk sets its exports lazily, which a script cannot follow');
  const [imports, exports] = parse(source);
  const opening = [];
  let body = '';
  let done = 0;
  for (const { n: specifier, ss: start, se: end, s: nameStart, d: kind } of imports) {
    body += source.slice(done, start);
    done = kind >= 0 ? kind : end;
    if (kind === STATIC) opening.push(...bindings(source.slice(start, nameStart - 1), specifier));
    else body += kind === META ? IMPORT_META : '__load';
  }
  body += source.slice(done).replace(/export\s*\{[^}]*\};?(?=\s*(\/\*.*)?$)/s, '');
  const exported = exports.map(({ n: name, ln: local }) => `${JSON.stringify(name)}:${local}`);
  return `(async function (__load, require, __file) {'use strict';\n${opening.join('')}\n${body}\nreturn {${exported}};})`;
}

/** The statements with the effect of `import … from`. */
function bindings(head, specifier) {
  const loaded = `await __load(${JSON.stringify(specifier)});`;
  const clause = head.replace(/^import\s*|\s*(from)?\s*$/g, '');
  const [, usual, whole, named] = /^([\w$]+)?\s*,?\s*(?:\*\s*as\s+([\w$]+)|(\{[^}]*\}))?$/.exec(clause);
  const patterns = [usual && `{default:${usual}}`, whole, named?.replace(/\s+as\s+/g, ':')].filter(Boolean);
  return patterns.length > 0 ? patterns.map((pattern) => `const ${pattern}=${loaded}`) : [loaded];
}

/** V8's bytecode for every function of a script. */
function bytecodeOf(script, filename) {
  v8.setFlagsFromString('--no-lazy');
  const compiled = new vm.Script(script, { filename });
  v8.setFlagsFromString('--lazy');
  return compiled.createCachedData();
}
