// Times `slsb docs generate` and its page on a large project. Run `npm run build` first. CHROMIUM names the browser.
// Usage: node bench/site.mjs [models = 2000] [folder to keep the project in]
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';

const models = Number(process.argv[2] ?? 2000);
const kept = process.argv[3];
const folder = kept ?? fs.mkdtempSync(path.join(os.tmpdir(), 'slsb-bench-'));
const bin = fileURLToPath(new URL('../dist/slsb.cjs', import.meta.url));
const slsb = (...args) => execFileSync(process.execPath, [bin, ...args, '--project-dir', folder], { stdio: 'ignore' });
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const report = (name, values) => console.log(`${name.padEnd(44)} ${median(values).toFixed(0).padStart(6)} ms`);
const RUNS = 5;

/** Ten layers of tables with ten columns. Each joins two tables of the layer before. */
function writeProject() {
  const width = Math.ceil(models / 10);
  const columns = Array.from({ length: 9 }, (_, at) => `c${at}`);
  fs.mkdirSync(path.join(folder, 'models'), { recursive: true });
  fs.writeFileSync(path.join(folder, 'slsb.yml'), 'name: large\n');
  for (let n = 0; n < models; n++) {
    const other = n - width - (n % width) + ((n * 37 + 11) % width);
    const sql =
      n < width
        ? `select 1 as id, ${columns.map((name) => `1 as ${name}`)}`
        : `select id, ${columns.map((name) => `a.${name} + b.${name} as ${name}`)} from model_${n - width} a join model_${other} b using (id)`;
    fs.writeFileSync(path.join(folder, `models/model_${n}.sql`), sql);
  }
}

/** In the page: the time from an action to the end of the frame that shows it. */
function timed(page, action, argument) {
  return page.evaluate(`(async () => {
    const started = performance.now();
    await (${action})(${JSON.stringify(argument)});
    await new Promise((resolve) => setTimeout(() => requestAnimationFrame(() => setTimeout(resolve))));
    document.querySelector('canvas')?.getContext('2d').getImageData(0, 0, 1, 1);
    return performance.now() - started;
  })()`);
}

const visit = (hash) =>
  new Promise((resolve) => {
    addEventListener('hashchange', resolve, { once: true });
    location.hash = hash;
  });
const wheel = (deltaY) =>
  document
    .querySelector('canvas')
    .dispatchEvent(new WheelEvent('wheel', { deltaY, clientX: 600, clientY: 400, view: window }));
const type = (text) =>
  Object.assign(document.querySelector('[role=combobox]'), { value: text }).dispatchEvent(new Event('input'));

async function repeat(times, measure) {
  const values = [];
  for (let at = 0; at < times; at++) values.push(await measure(at));
  return values;
}

writeProject();
slsb('build');
const generate = () => {
  const started = performance.now();
  slsb('docs', 'generate');
  return performance.now() - started;
};
report(`docs generate, ${models} models`, await repeat(RUNS, generate));
const file = path.join(folder, 'target/docs/index.html');
console.log(`the page has ${(fs.statSync(file).size / 1e6).toFixed(1)} MB`);

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
  args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
});
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, offline: true });
  const opening = async () => {
    await page.goto('about:blank');
    await page.goto(`${pathToFileURL(file)}#/lineage`);
    await timed(page, () => {});
    return page.evaluate(() => performance.now());
  };
  report('open the page at the whole graph', await repeat(RUNS, opening));
  await timed(page, type, 'warm');
  await timed(page, type, '');
  report('a frame of zooming, whole graph in view', await repeat(40, (at) => timed(page, wheel, at % 2 ? 20 : -20)));
  await timed(page, wheel, -1500);
  report('a frame of zooming, names readable', await repeat(40, (at) => timed(page, wheel, at % 2 ? 20 : -20)));
  report(
    'focus on a node',
    await repeat(20, (at) => timed(page, visit, `#/lineage?focus=model_${Math.floor((at * models) / 20)}`)),
  );
  report('a keystroke in the search box', await repeat(10, (at) => timed(page, type, 'model_1234'.slice(0, at + 1))));
} finally {
  await browser.close();
  if (!kept) fs.rmSync(folder, { recursive: true });
}
