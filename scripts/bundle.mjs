// Bundles the command and the library into dist/. They share chunks, and each dynamic import loads its own when used.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { licencesOf } from './licences.mjs';

/** What most commands load. As hundreds of files it would take longer to find and read than a small build takes. */
const INLINED = [
  ...['commander', 'picocolors', 'fastest-levenshtein', 'picomatch', 'tinyqueue', 'valibot', 'yaml', 'nunjucks'],
  ...['@duckdb/node-api', 'pg', 'pg-copy-streams', 'pg-cursor'],
];
const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const FOR_NODE = { platform: 'node', target: 'node20.19', logLevel: 'warning' };

fs.rmSync('dist', { recursive: true, force: true });
const { metafile } = await build({
  ...FOR_NODE,
  entryPoints: { index: 'src/index.ts', main: 'src/cli/main.ts' },
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  external: [...Object.keys(dependencies).filter((name) => !INLINED.includes(name)), 'pg-native'],
  // The same parser, without a look at process.env for every token.
  alias: { yaml: path.resolve('node_modules/yaml/browser/index.js') },
  // The inlined CommonJS packages need it.
  banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  // Less to read at each start, and names stay readable in stack traces.
  minifyWhitespace: true,
  lineLimit: 200,
  metafile: true,
});
await build({ ...FOR_NODE, entryPoints: ['src/cli/launch.ts'], outfile: 'dist/slsb.cjs', format: 'cjs' });
fs.writeFileSync('dist/LICENSES.txt', licencesOf(metafile));
fs.chmodSync('dist/slsb.cjs', 0o755);
await import('./bundle-site.mjs');
