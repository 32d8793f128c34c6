// Bundles the command and the library into dist/. They share chunks, and each dynamic import loads its own when used.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { bundleSite } from './bundle-site.mjs';
import { licencesOf } from './licences.mjs';

/**
 * Every other package is inlined. DuckDB's bindings are native, and resvg is nearly all one wasm file. Thrift, under
 * hive-driver, calls `new Buffer`, which Node warns about in code outside node_modules.
 */
const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
/** Native add-ons that inlined packages use if they find them. */
const OPTIONAL = ['canvas', 'pg-native'];
const FONTS = ['DejaVuSans.ttf', 'DejaVuSans-Bold.ttf'].map((name) => `node_modules/dejavu-fonts-ttf/ttf/${name}`);
const FOR_NODE = { platform: 'node', target: 'node20.19', logLevel: 'warning' };

fs.rmSync('dist', { recursive: true, force: true });
const [{ metafile }, siteInputs] = await Promise.all([
  build({
    ...FOR_NODE,
    entryPoints: { index: 'src/index.ts', main: 'src/cli/main.ts' },
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    external: [...Object.keys(dependencies), ...OPTIONAL],
    // A chunk made from CommonJS has only a default export, and the AWS SDK takes names from its dynamic imports.
    mainFields: ['module', 'main'],
    // The same parser, without a look at process.env for every token.
    alias: { yaml: path.resolve('node_modules/yaml/browser/index.js') },
    // The inlined CommonJS packages need it.
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
    // Less to read at each start, and names stay readable in stack traces.
    minifyWhitespace: true,
    lineLimit: 200,
    metafile: true,
  }),
  bundleSite(),
  build({ ...FOR_NODE, entryPoints: ['src/cli/launch.ts'], outfile: 'dist/slsb.cjs' }),
]);
fs.chmodSync('dist/slsb.cjs', 0o755);
for (const font of FONTS) fs.cpSync(font, path.join('dist/fonts', path.basename(font)));

const inlined = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
fs.writeFileSync('dist/LICENSES.txt', licencesOf([...inlined, ...siteInputs, ...FONTS]).join(''));
