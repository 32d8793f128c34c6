import fs from 'node:fs';
import { build } from 'esbuild';
import { licencesOf } from './licences.mjs';

/**
 * Bundles the documentation page's script and style into dist/site/, from where `slsb docs` inlines them. Gives the
 * files that went in.
 */
export async function bundleSite() {
  const { outputFiles, metafile } = await build({
    entryPoints: [
      { in: 'src/site/page/main.tsx', out: 'page' },
      { in: 'src/site/page/styles/index.css', out: 'page' },
    ],
    tsconfig: 'src/site/page/tsconfig.json',
    outdir: 'dist/site',
    bundle: true,
    minify: true,
    format: 'iife',
    target: 'es2022',
    legalComments: 'none',
    metafile: true,
    write: false,
    logLevel: 'warning',
  });
  const inputs = Object.keys(metafile.inputs);
  // Every generated page is a copy of these libraries. A browser drops carriage returns before it checks the script's hash.
  const licences = `/*\n${licencesOf(inputs).join('').replaceAll('*/', '* /').replaceAll('\r', '')}*/\n`;

  fs.mkdirSync('dist/site', { recursive: true });
  for (const { path, text } of outputFiles) {
    // In an inline script, "<script" after "<!--" would keep the parser from seeing the element's end.
    fs.writeFileSync(path, path.endsWith('.js') ? (text + licences).replace(/<(?=script)/gi, '\\x3c') : text);
  }
  return inputs;
}
