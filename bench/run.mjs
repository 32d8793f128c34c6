// Runs slsb, its peers and a plain replay side by side. docs/performance.md describes the method.
// Usage: npm run bench -- [--only PATTERN] [--tools slsb,replay] [--rounds 9] [--limit 900] [--keep FILE] [--chart FILE]
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { checksums, connect } from './suite/database.mjs';
import { measure, summarise } from './suite/measure.mjs';
import { PEER_NAMES } from './suite/peers.mjs';
import { startPostgres } from './suite/postgres.mjs';
import { chart, targetsTable, timesTable } from './suite/report.mjs';
import { addressOf, SLSB, scanCommand, schemaOf, TOOLS } from './suite/tools.mjs';
import { heavyWorkload } from './workloads/heavy.mjs';
import { smallWorkload } from './workloads/small.mjs';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values: flags } = parseArgs({
  options: {
    only: text(''),
    tools: text(Object.keys(TOOLS).join()),
    rounds: text('9'),
    limit: text('900'),
    keep: text(''),
    chart: text(''),
  },
});
/** A tool that has used this long on a row gets no more rounds of it. */
const ENOUGH_SECONDS = 45;
const THREADS = os.availableParallelism();
const OURS = ['slsb', 'replay'];
const EVERYONE = [...OURS, ...PEER_NAMES];

const CASES = [
  ...[100, 1000].map((count) => ({ work: 'compile', workload: () => smallWorkload(count, 'wide'), tools: EVERYONE })),
  { work: 'compile', workload: () => smallWorkload(1000, 'deep'), tools: EVERYONE },
  { work: 'compile', workload: () => smallWorkload(10_000, 'wide'), tools: EVERYONE },
  { work: 'compile', workload: () => smallWorkload(10_000, 'deep'), tools: OURS },
  ...[100, 1000].map((count) => ({ work: 'build', workload: () => smallWorkload(count, 'wide'), tools: EVERYONE })),
  { work: 'build', workload: () => smallWorkload(1000, 'wide'), tools: EVERYONE, onPostgres: true },
  { work: 'build', workload: () => smallWorkload(1000, 'deep'), tools: [...OURS, 'dbt-core'] },
  ...[false, true].map((onPostgres) => ({
    work: 'build',
    workload: () => smallWorkload(1000, 'outside'),
    tools: OURS,
    onPostgres,
  })),
  ...['wide', 'deep'].map((shape) => ({
    work: 'build',
    workload: () => smallWorkload(10_000, shape),
    tenth: () => smallWorkload(1000, shape),
    tools: ['slsb'],
  })),
  { work: 'build', workload: heavyWorkload, tools: EVERYONE },
];

const results = flags.keep && fs.existsSync(flags.keep) ? JSON.parse(fs.readFileSync(flags.keep, 'utf8')) : {};
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'slsb-bench-'));
let postgres;

/** Tools take turns within each round, so that a slow minute of the machine falls on all of them. */
async function runRow(row, entrants, rounds = Number(flags.rounds), enough = ENOUGH_SECONDS) {
  const samples = new Map(entrants.map(({ name }) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const { name, dir, command, before } of entrants) {
      const own = samples.get(name);
      if (own.reduce((sum, { seconds }) => sum + seconds, 0) > enough) continue;
      await before?.();
      own.push(await measure(command, dir, Number(flags.limit)));
      console.error(`${row}: ${name} ${own.at(-1).seconds.toFixed(2)} s`);
    }
  }
  results[row] = { ...results[row], ...Object.fromEntries([...samples].map(([name, own]) => [name, summarise(own)])) };
  if (flags.keep) fs.writeFileSync(flags.keep, JSON.stringify(results, null, 1));
}

async function runCase({ work, workload: make, tenth, tools, onPostgres }) {
  const workload = make();
  const title = work === 'compile' ? workload.name : `${workload.name}, ${onPostgres ? 'PostgreSQL' : 'DuckDB'}`;
  const first = work === 'compile' ? `compile, ${title}` : `first build, ${title}`;
  if (!new RegExp(flags.only).test(first)) return;
  if (onPostgres) postgres ??= await startPostgres();

  async function enter(name, given) {
    const database = name.replace(/\W/g, '_').toLowerCase();
    const place = {
      dir: fs.mkdtempSync(path.join(scratch, database)),
      threads: THREADS,
      postgres: onPostgres ? postgres.urlOf(database) : undefined,
    };
    await TOOLS[name].write(given, place);
    const inputs = fs.readdirSync(place.dir);
    async function before() {
      for (const made of fs.readdirSync(place.dir).filter((file) => !inputs.includes(file)))
        fs.rmSync(path.join(place.dir, made), { recursive: true });
      if (onPostgres) await postgres.emptyDatabase(database);
      if (!given.load) return;
      const loader = await connect(addressOf(place));
      for (const statement of given.load) await loader.run(statement);
      await loader.close();
    }
    return { name, dir: place.dir, place, command: TOOLS[name][work](place), before };
  }
  const entrants = [];
  for (const name of tools.filter((tool) => flags.tools.split(',').includes(tool) && TOOLS[tool][work]))
    entrants.push(await enter(name, workload));
  // Long runs are compared with short ones of the same minutes, and so get a fixed number of rounds.
  if (tenth) await runRow(first, [...entrants, { ...(await enter('slsb', tenth())), name: 'tenth' }], 3, Infinity);
  else await runRow(first, entrants);
  const finished = entrants.filter(({ name }) => !results[first][name].stopped);
  if (work === 'build') await afterBuild(workload, finished, first);
  for (const { dir } of entrants) fs.rmSync(dir, { recursive: true });
}

async function afterBuild({ name: workload, models }, entrants, first) {
  let expected;
  for (const { name, place } of entrants) {
    const found = await checksums(addressOf(place), schemaOf(place), models);
    expected ??= found;
    assert.deepEqual(found, expected, `${name} built other rows than ${entrants[0].name}`);
  }
  if (workload === 'heavy') return;
  const again = async (work, edit) => {
    const row = first.replace('first build', work);
    const able = entrants.filter(({ name }) => TOOLS[name].rebuild);
    const replay = entrants.filter(({ name }) => name === 'replay');
    const scan = entrants
      .filter(({ name }) => name === 'slsb' && !edit && replay.length > 0)
      .map(({ dir, place }) => ({ name: 'scan', dir, command: scanCommand(place) }));
    await runRow(row, [
      ...able.map(({ name, dir, place }) => ({
        name,
        dir,
        command: TOOLS[name].rebuild(),
        before() {
          TOOLS[name].beforeRebuild?.(place);
          edit?.(dir);
        },
      })),
      ...replay,
      ...scan,
    ]);
  };
  await again('nothing changed');
  if (workload !== '1,000 wide') return;
  const { folder, name } = models.at(-1);
  await again('one model changed', (dir) => fs.appendFileSync(path.join(dir, 'models', folder, `${name}.sql`), ' + 0'));
}

try {
  if (new RegExp(flags.only).test('start-up')) {
    const commands = { slsb: [...SLSB, '--help'], 'node -e 0': [process.execPath, '-e', '0'] };
    await runRow(
      'start-up',
      Object.entries(commands).map(([name, command]) => ({ name, command, dir: scratch })),
      41,
    );
  }
  for (const one of CASES) await runCase(one);
} finally {
  await postgres?.stop();
  fs.rmSync(scratch, { recursive: true, force: true });
}
if (flags.keep) fs.writeFileSync(flags.keep, JSON.stringify(results, null, 1));
if (flags.chart) fs.writeFileSync(flags.chart, chart(results));
console.log(
  `${timesTable(results)}\n\n${targetsTable(results)}\n\n${os.cpus()[0]?.model}, ${THREADS} cores, Node ${process.version}`,
);
