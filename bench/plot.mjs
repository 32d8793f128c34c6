// Time and peak memory of `slsb plot` and of exports, as a DuckDB table grows.
// Usage, after npm run build: node bench/plot.mjs [rows…]
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const BIN = path.resolve(import.meta.dirname, '../dist/slsb.cjs');
const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';
const MOST_EXPORTED = 10_000_000;
// DuckDB caches the blocks that it reads, up to this limit. With no room to spill, work that grows with the rows fails.
const TARGET = 'duckdb:///plot.duckdb?memory_limit=64MB&max_temp_directory_size=0KB&threads=2';
const PLOTS = { histogram: ['x'], boxplot: ['x'], bar: ['k'], line: ['n', 'x'] };

function slsb(cwd, ...args) {
  const started = performance.now();
  const { status, stderr } = spawnSync(process.execPath, ['--import', REPORT_PEAK, BIN, ...args], { cwd });
  if (status !== 0) throw new Error(String(stderr));
  const megabytes = Math.round(Number(/peak (\d+)/.exec(stderr)[1]) / 1024);
  return `${((performance.now() - started) / 1000).toFixed(1)} s, ${megabytes} MB`;
}

const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1_000_000, 100_000_000];
for (const rows of sizes) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'slsb-plot-'));
  try {
    const columns = 'range AS n, (hash(range) % 1000003)::int AS x, range % 12 AS k';
    slsb(folder, 'query', '-t', 'duckdb:///plot.duckdb', `CREATE TABLE t AS SELECT ${columns} FROM range(${rows})`);
    for (const [kind, names] of Object.entries(PLOTS))
      console.log(`${rows} rows, ${kind}: ${slsb(folder, 'plot', kind, '-t', TARGET, '--table', 't', '-c', ...names)}`);
    const exported = Math.min(rows, MOST_EXPORTED);
    const csv = slsb(folder, 'query', '-t', TARGET, `FROM t WHERE n < ${exported}`, '-o', 't.csv');
    console.log(`${exported} rows, export to CSV: ${csv}`);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
