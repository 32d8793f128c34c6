#!/usr/bin/env node
// The program that Node starts. It runs the chunks of dist/cli from their bytecode, which saves parsing them at every
// start. scripts/precompile.mjs makes both.
import fs from 'node:fs';
import path from 'node:path';
import vm from 'node:vm';

type Exports = Readonly<Record<string, unknown>>;
type Chunk = (load: (specifier: string) => Promise<Exports>, require: NodeJS.Require, file: string) => Promise<Exports>;

const FOLDER = path.join(__dirname, 'cli');
const chunks = new Map<string, Promise<Exports>>();

/** Takes the place of `import` in a chunk. */
async function load(specifier: string): Promise<Exports> {
  if (specifier.startsWith('node:')) {
    // Unlike `import`, this neither starts the module loader nor wakes the module's lazy parts.
    const builtIn: object = require(specifier);
    return Object.create(builtIn, { default: { value: builtIn } });
  }
  if (!specifier.startsWith('./')) return import(specifier);
  const chunk = chunks.get(specifier) ?? run(path.join(FOLDER, specifier));
  chunks.set(specifier, chunk);
  return chunk;
}

function run(filename: string): Promise<Exports> {
  // Under another Node, or with other flags, V8 compiles the source.
  const bytecode = `${filename}.${process.version}-${process.platform}-${process.arch}`;
  const cachedData = fs.existsSync(bytecode) ? fs.readFileSync(bytecode) : undefined;
  const chunk: Chunk = new vm.Script(fs.readFileSync(filename, 'utf8'), { filename, cachedData }).runInThisContext();
  return chunk(load, require, filename);
}

void load('./main.js');
