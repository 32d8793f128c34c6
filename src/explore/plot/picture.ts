import fs from 'node:fs/promises';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fail, messageOf } from '../../diagnostics/index.js';
import { writeWhole } from '../export/whole-file.js';
import type { Plot } from './plot.js';
import { drawable, FONT, plotSpec } from './spec.js';

const FORMATS = ['svg', 'png', 'html', 'json'] as const;
/** `json` is the Vega-Lite specification. */
export type PictureFormat = (typeof FORMATS)[number];

/** scripts/bundle.mjs copies them to where package.json maps `#fonts`. */
const FONT_FILES = ['DejaVuSans.ttf', 'DejaVuSans-Bold.ttf'];

export function pictureFormatOf(file: string): PictureFormat {
  const hint = `end its name in one of ${FORMATS.map((format) => `.${format}`).join(', ')}`;
  const extension = path.extname(file).slice(1).toLowerCase();
  return FORMATS.find((format) => format === extension) ?? fail(`cannot tell the format of ${file}`, { hint });
}

/** A plot as the content of a file that needs no other. */
export async function drawPlot(plot: Plot, format: PictureFormat): Promise<Buffer> {
  const spec = plotSpec(plot);
  if (format === 'json') return Buffer.from(`${JSON.stringify(spec, null, 2)}\n`);
  const [vega, { compile }] = await Promise.all([import('vega'), import('vega-lite')]);
  const view = new vega.View(vega.parse(compile(spec, { logger: vega.logger(vega.Error) }).spec), { renderer: 'none' });
  const svg = await view.toSVG().finally(() => view.finalize());
  if (format === 'png') return rasterized(svg);
  return Buffer.from(format === 'svg' ? svg : page(plot.title, svg));
}

export async function savePlot(plot: Plot, file: string): Promise<void> {
  const content = await drawPlot(plot, pictureFormatOf(file));
  await writeWhole(file, (draft) => fs.writeFile(draft, content));
}

/** The renderer and its fonts come with slsb, so the picture is the same on a machine with no fonts. */
async function rasterized(svg: string): Promise<Buffer> {
  const { initWasm, Resvg } = await import('@resvg/resvg-wasm');
  const packaged = (name: string) => fs.readFile(createRequire(import.meta.url).resolve(name));
  await initWasm(packaged('@resvg/resvg-wasm/index_bg.wasm')).catch((thrown: unknown) => {
    if (!messageOf(thrown).startsWith('Already initialized')) throw thrown;
  });
  const fontBuffers = await Promise.all(FONT_FILES.map((file) => packaged(`#fonts/${file}`)));
  const renderer = new Resvg(svg, {
    font: { fontBuffers, defaultFontFamily: FONT },
    fitTo: { mode: 'zoom', value: 2 },
  });
  const image = renderer.render();
  try {
    return Buffer.from(image.asPng());
  } finally {
    image.free();
    renderer.free();
  }
}

function page(title: string, svg: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${drawable(title).replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</title>
<style>body { margin: 2rem; text-align: center } svg { max-width: 100%; height: auto }</style>
<body>
${svg}
</body>
</html>
`;
}
