import type { CommandEntry } from '../command.js';
import { bridge } from './bridge.js';
import { build, buildOnly, test } from './build.js';
import { check } from './check.js';
import { compile } from './compile.js';
import { deps } from './deps.js';
import { docs } from './docs.js';
import { fmt } from './fmt.js';
import { history } from './history.js';
import { init } from './init.js';
import { ls } from './ls.js';
import { metrics } from './metrics.js';
import { plan } from './plan.js';
import { plot } from './plot.js';
import { prune } from './prune.js';
import { query } from './query.js';
import { runOperation } from './run-operation.js';
import { shell } from './shell.js';
import { watch } from './watch.js';

/** In the order that --help lists them. */
export const COMMANDS: readonly CommandEntry[] = [
  { name: 'init', summary: 'make a new project', define: init },
  { name: 'build', summary: 'build, test and publish what is stale', define: build },
  { name: 'compile', summary: 'show the SQL that a build would run', define: compile },
  { name: 'watch', summary: 'build what is stale, then rebuild what each save affects', define: watch },
  { name: 'check', summary: 'find what would break, without reading or changing any data', define: check },
  { name: 'fmt', summary: 'format models, snapshots and tests', define: fmt },
  { name: 'plan', summary: 'show what a build would run, and why', define: plan },
  { name: 'test', summary: 'run tests on the published tables, and build nothing', define: test },
  { name: 'ls', summary: 'list nodes, parents first', alias: 'list', define: ls },
  { name: 'metrics', summary: 'list or search the metric library', define: metrics },
  { name: 'history', summary: 'show past builds', define: history },
  { name: 'prune', summary: 'list the tables and views of deleted models', define: prune },
  { name: 'query', summary: "run SQL with the project's templates, snippets and metrics", define: query },
  { name: 'shell', summary: 'run SQL at a prompt, with history and completion', define: shell },
  { name: 'plot', summary: 'draw columns of a table, in the terminal or to a file', define: plot },
  {
    name: 'bridge',
    summary: 'serve a notebook over stdin and stdout; the Python package starts it',
    hidden: true,
    define: bridge,
  },
  { name: 'docs', summary: 'the models, metrics, lineage and warehouse on one page', define: docs },
  { name: 'deps', summary: 'install the packages that packages.yml lists', define: deps },
  { name: 'run', summary: 'build only models, without tests, as dbt run does', define: buildOnly('model') },
  { name: 'seed', summary: 'build only seeds, without tests, as dbt seed does', define: buildOnly('seed') },
  {
    name: 'snapshot',
    summary: 'build only snapshots, without tests, as dbt snapshot does',
    define: buildOnly('snapshot'),
  },
  { name: 'run-operation', summary: 'call a macro, which may query and change the warehouse', define: runOperation },
];
