// Times slsb and its peers through the events of a working day. docs/performance.md describes the method.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { BETWEEN_EVENTS, EVENTS, FIRST_BUILD, FORCED_BUILD, RESPONSES } from './day/events.mjs';
import { openLoader } from './day/loader.mjs';
import { dayTable } from './day/report.mjs';
import { checksums } from './suite/database.mjs';
import { measure } from './suite/measure.mjs';
import { postgresAt, startPostgres } from './suite/postgres.mjs';
import { addressOf, schemaOf, TOOLS } from './suite/tools.mjs';
import { dayWorkload } from './workloads/day.mjs';

const DATABASES = { duckdb: 'DuckDB', postgres: 'PostgreSQL' };
const USAGE = `Usage: node scripts/bundle.mjs && node bench/day.mjs [flags]
  --tools LIST      of ${Object.keys(RESPONSES).join()}
  --databases LIST  of ${Object.keys(DATABASES).join()}
  --events LIST     of ${Object.keys(EVENTS).join()}; they happen in this order
  --rounds N        days, each from an empty warehouse; medians are printed (1)
  --rows N          about how many flights, in all sources together (3000000)
  --folder DIR      leave each project and its DuckDB file in DIR/day-DATABASE-TOOL, replacing what is there
  --url URL         use this PostgreSQL server, and replace and leave its databases slsb_day_*
  --unbuilt         with --folder: let the last event happen but run no tool after it, to profile that build by hand
  --unchecked       compare no tables, and so make no clean builds`;
const THREADS = os.availableParallelism();
const LIMIT_SECONDS = 900;

function refuse(problem) {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function readFlags() {
  const text = { type: 'string' };
  const onOff = { type: 'boolean' };
  const options = { tools: text, databases: text, events: text, rounds: text, rows: text, folder: text, url: text };
  try {
    return parseArgs({ options: { ...options, unbuilt: onOff, unchecked: onOff, help: onOff } }).values;
  } catch (error) {
    refuse(error.message);
  }
}

const flags = readFlags();
if (flags.help) {
  console.log(USAGE);
  process.exit(0);
}

function chosen(flag, choices) {
  const known = Object.keys(choices);
  const names = flags[flag]?.split(',') ?? known;
  for (const name of names) if (!known.includes(name)) refuse(`--${flag} does not know "${name}".`);
  return known.filter((name) => names.includes(name));
}

function wholeNumber(flag, fallback, least) {
  const value = Number(flags[flag] ?? fallback);
  if (!Number.isInteger(value) || value < least) refuse(`--${flag} takes a whole number of at least ${least}.`);
  return value;
}

const tools = chosen('tools', RESPONSES);
const databases = chosen('databases', DATABASES);
const events = chosen('events', EVENTS).map((name) => EVENTS[name]);
const rounds = wholeNumber('rounds', 1, 1);
const rows = wholeNumber('rows', 3_000_000, 1000);
if (flags.unbuilt && !flags.folder) refuse('--unbuilt needs --folder.');
if (flags.folder && databases.includes('postgres') && !flags.url)
  refuse("--folder needs --url or --databases duckdb, since the benchmark's own server ends with it.");

const { sources, models } = dayWorkload();
const day = [FIRST_BUILD, ...(tools.includes('slsb') ? [FORCED_BUILD] : []), ...events];
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'slsb-day-'));
let loader;
let postgres;

/** A new project of one tool, and a warehouse of its own that holds only the sources. */
async function newSite(tool, database, name = tool, folder = flags.folder ?? scratch) {
  const label = name.replace(/\W/g, '_').toLowerCase();
  const onPostgres = database === 'postgres';
  const place = {
    dir: path.resolve(folder, `day-${database}-${label}`),
    threads: THREADS,
    postgres: onPostgres ? postgres.urlOf(`slsb_day_${label}`) : undefined,
  };
  const address = addressOf(place);
  fs.rmSync(place.dir, { recursive: true, force: true });
  if (onPostgres) await postgres.emptyDatabase(`slsb_day_${label}`);
  await TOOLS[tool].write(dayWorkload(), place);
  await loader.load(address, sources);
  const edits = {};

  async function run(command) {
    const { seconds, stopped } = await measure(command, place.dir, LIMIT_SECONDS);
    assert(!stopped, `${name} took over ${LIMIT_SECONDS} s`);
    return seconds;
  }

  return {
    tool,
    async undergo({ load, edit }) {
      await load?.(loader, address);
      if (edit) await TOOLS[tool].write(dayWorkload(Object.assign(edits, edit)), place);
    },
    async respond(event) {
      if (!event.isFirst) BETWEEN_EVENTS[tool]?.(place);
      // Or the server would write out the loader's and the last tool's pages in this one's time.
      if (onPostgres) await postgres.checkpoint();
      const { timed, untimed = [] } = RESPONSES[tool](event);
      let seconds = 0;
      for (const command of timed) seconds += await run(command);
      for (const command of untimed) await run(command);
      return { seconds, ...(tool === 'slsb' && workDone(place.dir)) };
    },
    tables: () => checksums(address, schemaOf(place), models, { quick: true }),
  };
}

function workDone(dir) {
  const { results } = JSON.parse(fs.readFileSync(path.join(dir, 'target/run_results.json'), 'utf8'));
  const count = (wanted) => results.filter(({ status }) => status === wanted).length;
  return { built: count('built'), tested: count('passed') };
}

/** The tables that slsb builds from nothing, once the day has come as far as `event`. */
async function cleanTables(database, event) {
  const site = await newSite('slsb', database, 'clean', scratch);
  for (const past of day.slice(0, day.indexOf(event) + 1)) await site.undergo(past);
  await site.respond(FIRST_BUILD);
  return site.tables();
}

async function runDays(database) {
  const samples = new Map();
  // Every round is the same day, so one clean build of an event serves them all.
  const clean = new Map();

  async function check(site, event) {
    const found = await site.tables();
    if (!clean.has(event)) {
      if (event.isFirst && site.tool === 'slsb') clean.set(event, found);
      else if (event.sameRows && !event.isFirst) clean.set(event, clean.get(day[day.indexOf(event) - 1]));
      else clean.set(event, await cleanTables(database, event));
    }
    const wrong = models.filter((_, at) => found[at] !== clean.get(event)[at]).map(({ name }) => name);
    assert(wrong.length === 0, `${event.title}: ${site.tool} differs from a clean build in ${wrong.join(', ')}`);
  }

  for (let round = 1; round <= rounds; round++) {
    const sites = [];
    for (const tool of tools) sites.push(await newSite(tool, database));
    for (const event of day) {
      // Tools take turns, so that a slow minute of the machine falls on all of them.
      for (const site of sites.filter(({ tool }) => !event.isForced || tool === 'slsb')) {
        await site.undergo(event);
        if (flags.unbuilt && round === rounds && event === day.at(-1)) continue;
        const sample = await site.respond(event);
        const row = samples.get(event) ?? {};
        samples.set(event, { ...row, [site.tool]: [...(row[site.tool] ?? []), sample] });
        console.error(`${DATABASES[database]}, ${event.title}: ${site.tool} ${sample.seconds.toFixed(2)} s`);
        if (!flags.unchecked) await check(site, event);
      }
    }
  }
  return samples;
}

try {
  loader = await openLoader(sources, rows, scratch);
  for (const database of databases) {
    if (database === 'postgres') postgres = flags.url ? postgresAt(flags.url) : await startPostgres();
    const table = dayTable(await runDays(database), tools, database === 'duckdb');
    const size = `${loader.rows.toLocaleString('en-US')} flights, ${models.length} models`;
    const checked = flags.unchecked ? 'No tables were compared.' : "Every tool's tables equal a clean build's.";
    console.log(`${DATABASES[database]}, ${size}\n\n${table}\n\n${checked}\n`);
  }
} finally {
  loader?.close();
  await postgres?.stop();
  fs.rmSync(scratch, { recursive: true, force: true });
}
console.log(`${os.cpus()[0]?.model}, ${THREADS} cores, Node ${process.version}, rounds: ${rounds}`);
if (flags.folder) console.log(`The projects are in ${path.resolve(flags.folder)}.`);
