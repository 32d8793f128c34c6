import fs from 'node:fs';
import path from 'node:path';
import { isProjectRoot } from '../dbt/index.js';
import { fail } from '../diagnostics/index.js';
import type { Project } from '../project/index.js';
import { parameterNames } from './binds.js';
import type { Connection } from './connection.js';
import { writeWhole } from './export/whole-file.js';
import { onlyQuery, type RunOptions } from './script.js';

export interface SaveOptions extends RunOptions {
  /** Saves it as a model that is never built. */
  readonly snippet?: boolean;
  /** Allows replacing the model of that name. */
  readonly force?: boolean;
}

/** A model file that is checked but not written yet. */
export interface PendingModel {
  /** Relative to the project. */
  readonly path: string;
  write(): Promise<void>;
}

/** Checks that a query can become the model `name`. The file will hold the SQL as typed. */
export async function prepareModel(
  connection: Connection,
  name: string,
  sql: string,
  options: SaveOptions = {},
): Promise<PendingModel> {
  if (!/^[\p{L}\p{N}_][\p{L}\p{N}_-]*$/u.test(name) || connection.target.dialect.nameProblem(name))
    fail(`"${name}" cannot name a model`, { hint: 'use a short name of letters, digits, _ and -' });
  const { environment, registry } = (await connection.project()).manifest;
  const { project } = environment;
  if (!isProjectRoot(project.root)) fail('there is no project to save a model in', { hint: 'run slsb init' });
  const query = onlyQuery(await connection.compile(sql, options), 'a saved model');
  const [parameter] = parameterNames(query.sql.text, connection.target.dialect.quoting, true);
  if (parameter) fail(`a model cannot have the parameter :${parameter}`, { hint: `use {{ var('${parameter}') }}` });

  const namesake = project.models.find((model) => model.package === project.name && sameName(model.name, name));
  const other = registry.named(name);
  const shown = namesake?.path ?? `${modelFolder(project)}/${name}.sql`;
  const file = path.join(project.root, shown);
  const holdsOthers = registry.declarations.some((node) => node.path === shown && !sameName(node.name, name));
  if ((other && other.path !== shown) || holdsOthers)
    fail(`the name "${name}" is taken by ${other?.path ?? shown}`, { hint: 'choose another name' });
  const refuseToReplace = () => {
    if (!options.force && fs.existsSync(file))
      fail(`${shown} exists already`, { hint: 'choose another name, or add --force to replace it' });
  };
  refuseToReplace();
  const text = `${[...headerOf(project, options), sql.trim()].join('\n')}\n`;
  return {
    path: shown,
    async write() {
      refuseToReplace();
      await writeWhole(file, (draft) => fs.promises.writeFile(draft, text));
    },
  };
}

function headerOf({ rules }: Project, { snippet, with: names = [] }: SaveOptions): string[] {
  if (rules.extensions) return [...names.map((name) => `--with ${name}`), ...(snippet ? ['--no-execute'] : [])];
  const references = names.map((name) => `-- depends_on: {{ ref(${JSON.stringify(name)}) }}`);
  return [...references, ...(snippet ? ["{{ config(materialized='ephemeral') }}"] : [])];
}

/** A dbt project may keep its models elsewhere. */
function modelFolder({ models, name }: Project): string {
  const own = models.find((model) => model.package === name && model.path.includes('/'));
  return own ? own.path.split('/').slice(0, -own.folders.length).join('/') : 'models';
}

function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
