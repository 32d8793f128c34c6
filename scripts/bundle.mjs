// Bundles the command and the library into dist/. Each dynamic import becomes a chunk, loaded only when used.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { licencesOf } from './licences.mjs';
import { precompile } from './precompile.mjs';

/** What most commands load. As hundreds of files it would take longer to find and read than a small build takes. */
const INLINED = [
  ...['commander', 'picocolors', 'fastest-levenshtein', 'picomatch', 'tinyqueue', 'valibot', 'yaml', 'nunjucks'],
  ...['@duckdb/node-api', 'pg', 'pg-copy-streams', 'pg-cursor'],
];
const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const FOR_NODE = { bundle: true, platform: 'node', target: 'node20.19', logLevel: 'warning' };
const CHUNKED = {
  ...FOR_NODE,
  splitting: true,
  format: 'esm',
  external: [...Object.keys(dependencies).filter((name) => !INLINED.includes(name)), 'pg-native'],
  // The same parser, without a look at process.env for every token.
  alias: { yaml: path.resolve('node_modules/yaml/browser/index.js') },
  define: { PROGRAM_DIGEST: JSON.stringify(programDigest()) },
  // Less to read at each start, and names stay readable in stack traces.
  minifyWhitespace: true,
  lineLimit: 200,
};

fs.rmSync('dist', { recursive: true, force: true });
const [command] = await Promise.all([
  build({
    ...CHUNKED,
    entryPoints: ['src/cli/main.ts'],
    outdir: 'dist/cli',
    plugins: [{ name: 'without-spawning', setup: withoutSpawning }],
    metafile: true,
  }),
  build({ ...FOR_NODE, entryPoints: ['src/cli/launch.ts'], outfile: 'dist/slsb.cjs', format: 'cjs' }),
  build({
    ...CHUNKED,
    entryPoints: ['src/index.ts'],
    outdir: 'dist',
    // The inlined CommonJS packages need it.
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  }),
]);
await precompile(command.metafile.outputs, 'dist/cli/main.js');
fs.writeFileSync('dist/LICENSES.txt', licencesOf(command.metafile));
fs.chmodSync('dist/slsb.cjs', 0o755);
await import('./bundle-site.mjs');

/** commander needs child_process only for subcommands that are programs of their own, and slsb has none. */
function withoutSpawning(bundler) {
  bundler.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
    /node_modules.commander/.test(importer) ? { path: 'child_process', namespace: 'unused' } : undefined,
  );
  bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: 'module.exports = {};' }));
}

/** Differs between any two builds of slsb that could compile a project differently. */
function programDigest() {
  const below = (folder) => fs.readdirSync(folder, { recursive: true }).map((name) => path.join(folder, name));
  const files = ['package.json', 'package-lock.json', ...below('src'), ...below('templates')].sort();
  const hash = createHash('sha256');
  for (const file of files)
    if (fs.statSync(file, { throwIfNoEntry: false })?.isFile()) hash.update(`${file}\0`).update(fs.readFileSync(file));
  return hash.digest('hex');
}
