// Times `slsb watch` from a save to its publication, for one leaf of many small tables, against replaying the whole
// project's SQL; and follows its memory. Run `npm run build` first.
// Usage: node bench/watch.mjs [tables = 1000] [saves = 1000]
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { measure as timeProcess } from './suite/measure.mjs';
import { DATABASE_FILE, TOOLS } from './suite/tools.mjs';
import { smallWorkload } from './workloads/small.mjs';

const [tables = 1000, saves = 1000] = process.argv.slice(2).map(Number);
const TARGET = 0.03;
const COLD_SAVES = 7;
const slsb = fileURLToPath(new URL('../dist/slsb.cjs', import.meta.url));
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'slsb-bench-'));
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const workload = smallWorkload(tables, 'wide');
const leaf = path.join(folder, 'models', workload.models.at(-1).folder, `${workload.models.at(-1).name}.sql`);

function editLeaf(version) {
  fs.writeFileSync(leaf, fs.readFileSync(leaf, 'utf8').replace(/\+ \d+\) %/, `+ ${version}) %`));
}

/** The median of three, in milliseconds. */
async function replay() {
  const samples = [];
  for (let round = 0; round < 3; round++) {
    samples.push((await timeProcess(TOOLS.replay.build({}), folder, 600)).seconds * 1000);
    fs.rmSync(path.join(folder, DATABASE_FILE));
  }
  return median(samples);
}

// Asked over IPC, the watcher collects its garbage and tells what is left.
const PROBE = `process.on('message', () => { gc(); process.send(process.memoryUsage()); }); process.channel.unref();`;

async function measure() {
  const flags = ['--expose-gc', '--import', `data:text/javascript,${encodeURIComponent(PROBE)}`, ...process.execArgv];
  const child = spawn(process.execPath, [...flags, slsb, 'watch', '--json'], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'ignore', 'ipc'],
  });
  const lines = readline.createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const until = async (wanted) => {
    for (;;) {
      const event = JSON.parse((await lines.next()).value);
      if (event.status === 'failed') throw new Error(JSON.stringify(event));
      if (wanted(event)) return;
    }
  };
  let version = 1;
  const save = async () => {
    const start = performance.now();
    editLeaf(++version);
    await until(({ status }) => status === 'built');
    const ms = performance.now() - start;
    await until(({ event }) => event === 'finished');
    return ms;
  };
  const memory = () => new Promise((resolve) => child.once('message', resolve).send('memory'));
  try {
    await until(({ event }) => event === 'finished');
    const [held, cold, samples] = [[], [], []];
    for (let count = 1; count <= saves; count++) {
      held.push(await save());
      if (count % Math.ceil(saves / 5) === 0) samples.push({ count, ...(await memory()) });
    }
    for (let count = 0; count < COLD_SAVES; count++) {
      await sleep(1200);
      await memory();
      cold.push(await save());
    }
    return { held, cold, samples };
  } finally {
    child.kill('SIGINT');
    await new Promise((resolve) => child.once('exit', resolve));
  }
}

try {
  await TOOLS.replay.write(workload, { dir: folder, threads: os.availableParallelism() });
  const replayed = await replay();
  const { held, cold, samples } = await measure();
  console.log(`replay of ${tables} tables: ${Math.round(replayed)} ms`);
  for (const [name, times] of Object.entries({ 'file still held': held, 'file let go': cold })) {
    const ratio = median(times) / replayed;
    const verdict = `${ratio.toFixed(3)} of the replay, target ${TARGET} ${ratio <= TARGET ? 'met' : 'MISSED'}`;
    console.log(`save to published, ${name}: median ${Math.round(median(times))} ms of ${times.length}; ${verdict}`);
  }
  const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);
  for (const { count, heapUsed, rss } of samples)
    console.log(`after ${count} saves: heap ${megabytes(heapUsed)} MB, resident ${megabytes(rss)} MB`);
} finally {
  fs.rmSync(folder, { recursive: true, force: true });
}
