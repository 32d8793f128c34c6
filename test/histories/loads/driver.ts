/** Plays a history through slsb's command line, and has the oracle judge each build. */
import type { Shown } from '../client.js';
import type { Place } from '../place.js';
import type { Fault } from '../suite.js';
import { edited, type History, MODELS, type Project, SOURCES, type Step } from './generator.js';
import { Oracle } from './oracle.js';
import { filesOf, loadSql, reloadSql, storeOf, writeSql } from './texts.js';

export async function play({ project: first, steps }: History, place: Place): Promise<Fault[]> {
  const { client, folder, isPostgres } = place;
  const oracle = new Oracle(isPostgres);
  const faults: Fault[] = [];
  const outside = (sql: string) => client.use((query) => query(sql));
  let project = first;
  let builds = 0;

  async function build(flags: string[], label: string): Promise<void> {
    const outcome = await place.build(flags);
    const isWhole = flags.length === 0;
    const found = await client.use((_, show) => {
      const seen = new Map<string, Promise<Shown | undefined>>();
      return oracle.judge(project, outcome, isWhole, (query) => {
        if (!seen.has(query))
          seen.set(
            query,
            show(query).catch(() => undefined),
          );
        return seen.get(query) ?? Promise.resolve(undefined);
      });
    });
    faults.push(...found.map(({ kind, detail }) => ({ kind, detail: `${label}: ${detail}` })));
  }

  async function take(step: Step): Promise<void> {
    const before = project;
    project = edited(project, step);
    folder.write(filesOf(project, isPostgres));
    if (!('build' in step)) oracle.noteChange(project);
    if ('build' in step) {
      await build(step.build, `build ${++builds}`);
      if (step.twice) await build(step.build, `build ${builds}, again`);
    } else if ('reload' in step) {
      await outside(reloadSql(step.reload, before.sources[step.reload], step.becomes, isPostgres));
      if (isPostgres) for (const name of MODELS) if (project.models[name].kind === 'view') oracle.forget(name, project);
    } else if ('write' in step) {
      const source = project.sources[step.to];
      const sql = writeSql(step.write, source ? storeOf(step.to, source) : step.to, rootOf(step.to, project).family);
      if (!source) oracle.forget(step.to, project);
      // The write may not suit the relation, and then nothing happens.
      await (step.by === 'slsb query' ? place.slsb('query', sql) : outside(sql).catch(() => {}));
    }
  }

  for (const name of SOURCES) await outside(loadSql(name, project.sources[name], isPostgres));
  const isSettled = steps.slice(-1).some((step) => 'build' in step && step.build.length === 0);
  for (const step of [...steps, { build: [], twice: !isSettled }]) await take(step);
  return faults;
}

function rootOf(name: string, project: Project): Project['sources'][string] {
  return project.sources[name] ?? rootOf(project.models[name].p, project);
}
