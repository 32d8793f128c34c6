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
  plugins: [{ name: 'lean-imports', setup: leanImports }],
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

/** Keeps inlined packages from loading large parts of Node that slsb has no use for. */
function leanImports(bundler) {
  const patch = (filter, from, to) =>
    bundler.onLoad({ filter }, ({ path: file }) => {
      const source = fs.readFileSync(file, 'utf8');
      if (!source.includes(from)) throw new Error(`${file} no longer holds ${from}`);
      return { contents: source.replace(from, to) };
    });
  // For subcommands that are programs of their own.
  patch(/commander.lib.command\.js$/, "require('node:child_process')", 'undefined');
  // A test for Cloudflare Workers, which loads all of `fetch`.
  patch(/\bpg.lib.stream\.js$/, "typeof Response === 'function'", 'false');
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
