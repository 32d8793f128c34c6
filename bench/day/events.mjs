// What happens in a working day, in order, and what each tool is then asked to do.
import fs from 'node:fs';
import path from 'node:path';
import { dbtCore, SOURCE_SCHEMA, sqlmeshPlan, TOOLS } from '../suite/tools.mjs';
import { dayWorkload } from '../workloads/day.mjs';

const { sources } = dayWorkload();
const [first] = sources;

/**
 * `load` is the loader's work and `written` the sources that it touches. `edit` changes the project. `sameRows` says that
 * a clean build gives what it gave before. `share` is the most that slsb should take of its forced build, on DuckDB.
 */
export const EVENTS = {
  nothing: { title: 'nothing changed', share: 0.1, sameRows: true },
  reload: {
    title: 'one source loaded again with the same rows',
    share: 0.25,
    sameRows: true,
    written: [first],
    load: (loader, address) => loader.load(address, [first]),
  },
  row: {
    title: 'one row changed in one source of four',
    share: 0.5,
    written: [first],
    load: (loader, address) => loader.correctOneRow(address, first),
  },
  comment: { title: 'a comment added to a staging model', share: 0.1, sameRows: true, edit: { comment: true } },
  column: { title: 'an unread column added to a staging model', share: 0.25, edit: { unreadColumn: true } },
  everything: {
    title: 'everything changed',
    share: 1.1,
    written: sources,
    load: (loader, address) => loader.load(address, sources, { revised: true }),
  },
};

export const FIRST_BUILD = { title: 'first build', isFirst: true, sameRows: true };
export const FORCED_BUILD = { title: 'forced build', isForced: true, sameRows: true };

const freshness = () => dbtCore('source', 'freshness');
const selecting = (...selectors) => dbtCore('build', '--state', 'last', '--select', ...selectors);

/**
 * For each tool, the commands that are timed, and those that follow untimed. The peers are told what kind of event it
 * was, and get the least work that is right for it. slsb is told nothing.
 */
export const RESPONSES = {
  slsb: ({ isForced }) => ({ timed: [[...TOOLS.slsb.build(), ...(isForced ? ['--force'] : [])]] }),
  'dbt-core'({ isFirst, written, edit }) {
    // The next event's selection compares with this look at the sources.
    if (isFirst) return { how: 'build', timed: [dbtCore('build')], untimed: [freshness()] };
    if (written === sources) return { how: 'build', timed: [dbtCore('build')] };
    if (edit) return { how: 'state:modified+', timed: [selecting('state:modified+')] };
    const selectors = [...(written ? [] : ['state:modified+']), 'source_status:fresher+'];
    return { how: `source freshness, ${selectors.join(' ')}`, timed: [freshness(), selecting(...selectors)] };
  },
  // It does not look at a source's rows, so a plan alone would leave stale tables.
  SQLMesh: ({ written = [] }) => ({
    how: written.length > 0 ? 'plan --restate-model' : 'plan',
    timed: [[...sqlmeshPlan(), ...written.flatMap(({ name }) => ['--restate-model', `${SOURCE_SCHEMA}.${name}`])]],
  }),
};

/** What is done to a tool's folder between two events. */
export const BETWEEN_EVENTS = {
  slsb: TOOLS.slsb.beforeRebuild,
  'dbt-core'({ dir }) {
    for (const file of ['manifest.json', 'sources.json'])
      fs.cpSync(path.join(dir, 'target', file), path.join(dir, 'last', file));
  },
};
