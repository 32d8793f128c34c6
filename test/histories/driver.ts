/** Plays a history through slsb's command line, and has the oracle judge each build. */
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { jsonLines, TestProject } from '../support/project.js';
import type { TestTarget } from '../support/targets.js';
import { type Client, connect, type Query } from './client.js';
import { edited, type History, MODELS, type Project, repairs, SNAPSHOT, type Step } from './generator.js';
import { type Fault, Oracle, type Outcome, type SeenRow, type Sight } from './oracle.js';
import { filesOf, LAST_ID, literals, writeSql } from './texts.js';

/** `bin` is another checkout's command. Without it, this one's runs in the test's own process. */
export async function play(history: History, target: TestTarget, bin?: string): Promise<Fault[]> {
  const folder = new TestProject({}, { target });
  const client = await connect(folder.place);
  try {
    return await new Driver(history.project, folder, client, target.name === 'postgres', bin).play(history.steps);
  } finally {
    await client.close();
    folder.remove('');
    if (!folder.place.schema) fs.rmSync(folder.place.url.replace('duckdb:///', ''), { force: true });
  }
}

class Driver {
  private readonly oracle = new Oracle();
  private readonly faults: Fault[] = [];
  /** What the warehouse holds, unless it was written to since. */
  private sight: Sight | undefined;
  private builds = 0;

  constructor(
    private project: Project,
    private readonly folder: TestProject,
    private readonly client: Client,
    private readonly isPostgres: boolean,
    private readonly bin: string | undefined,
  ) {}

  async play(steps: Step[]): Promise<Fault[]> {
    await this.outside(`create table raw as ${literals(this.project.sources.raw)};
      create table exports (name varchar, n int)`);
    for (const step of steps) await this.take(step);
    for (const step of repairs(this.project)) await this.take(step);
    await this.finish();
    return this.faults;
  }

  /** A sound project builds whole, so that the oracle has judged every relation, and then leaves nothing to do. */
  private async finish(): Promise<void> {
    let outcome = await this.build([]);
    for (let tries = 0; outcome.exit !== 0 && tries <= MODELS.length; tries++) {
      const stuck = await this.stuck(outcome);
      if (stuck.length > 0) await this.outside(stuck.map((name) => `drop table ${name} cascade`).join('; '));
      // PostgreSQL: slsb breaks no view, not even one that a model left behind when it became ephemeral.
      else if (this.oracle.hasLeftView(this.project, await this.look())) await this.prune();
      else break;
      outcome = await this.build([]);
    }
    if (outcome.exit !== 0) return void this.faults.push({ kind: 'build broke', detail: outcome.text });
    const { status } = await this.build([]);
    const needless = Object.keys(status).filter(
      (name) => status[name] === 'built' && !this.oracle.mayRepeat(this.project, name),
    );
    if (needless.length > 0) this.faults.push({ kind: 'needless work', detail: `${needless} built again` });
  }

  /** Tables that only starting anew can help: they refuse a new type, or have kept a row that a later test fails on. */
  private async stuck({ status }: Outcome): Promise<string[]> {
    const sight = await this.look();
    const refusing = this.oracle.mayRefuse(this.project, sight).filter((name) => status[name] === 'failed');
    const hasFailedTest = this.project.tested.some((name) => status[`not_null_${name}_n`] === 'failed');
    const spoilt = MODELS.filter(
      (name) => this.oracle.keepsFailedRow(this.project, sight, name) && hasFailedTest && !refusing.includes(name),
    );
    return [...refusing, ...spoilt];
  }

  private async take(step: Step): Promise<void> {
    this.project = edited(this.project, step);
    if ('build' in step) await this.build(step.build);
    if ('prune' in step) await this.prune();
    if ('source' in step && step.source === 'raw')
      await this.outside(`delete from raw; insert into raw ${literals(step.becomes)}`);
    if (!('write' in step)) return;
    // The write may not suit what the relation is by now, and then nothing happens.
    const sql = writeSql(step.write, step.to, this.isPostgres);
    if (step.by === 'another client') await this.outside(sql).catch(() => {});
    else {
      this.save();
      this.sight = undefined;
      await this.slsb('query', sql);
    }
  }

  private async build(flags: string[]): Promise<Outcome> {
    this.save();
    const before = await this.look();
    const { exit, stdout, stderr } = await this.slsb('build', '--json', ...flags);
    const status = Object.fromEntries(jsonLines(stdout).map((event) => [event.name, event.status]));
    const outcome = { exit, text: stderr, status };
    this.sight = undefined;
    const label = `build ${++this.builds}`;
    for (const { kind, detail } of this.oracle.judge(this.project, before, outcome, await this.look()))
      this.faults.push({ kind, detail: `${label}: ${detail}` });
    return outcome;
  }

  private async prune(): Promise<void> {
    this.save();
    const before = await this.look();
    await this.slsb('prune', '--yes');
    this.sight = undefined;
    this.faults.push(...this.oracle.judgePrune(this.project, before, await this.look()));
  }

  private save(): void {
    this.folder.write(filesOf(this.project, this.isPostgres));
  }

  private slsb(...args: string[]): Promise<{ exit: number; stdout: string; stderr: string }> {
    const { bin, folder } = this;
    if (!bin) return folder.run(...args);
    return new Promise((resolve) => {
      execFile(process.execPath, [bin, ...args], { cwd: folder.dir, env: folder.env }, (failure, stdout, stderr) =>
        resolve({ exit: failure ? Number(failure.code ?? 128) : 0, stdout, stderr }),
      );
    });
  }

  private async outside(sql: string): Promise<void> {
    this.sight = undefined;
    await this.client.use((query) => query(sql));
  }

  private async look(): Promise<Sight> {
    this.sight ??= await this.client.use(async (query) => {
      const relations: Sight['relations'] = {};
      for (const name of ['sheet', 'feed', 'raw', 'large', 'large_view', ...MODELS, SNAPSHOT]) {
        const rows = await this.rowsOf(name, query).catch(() => undefined);
        if (rows) relations[name] = rows;
      }
      const inTable = (await query('select name from exports where n is null')).flat().map(String);
      const inFile = (name: string) =>
        fs.existsSync(this.folder.path(`${name}.csv`)) && this.folder.read(`${name}.csv`).includes(',\n');
      return { relations, badExports: [...inTable, ...MODELS.filter(inFile)] };
    });
    return this.sight;
  }

  private async rowsOf(name: string, query: Query): Promise<SeenRow[]> {
    const periods = name === SNAPSHOT ? ['dbt_valid_from', 'dbt_valid_to'] : [];
    const columns = ['id', 'n', 'v', this.isPostgres ? 'pg_typeof(v)' : 'typeof(v)', ...periods];
    const list = columns.map((column) => `cast(${column} as varchar)`).join(', ');
    const rows = (await query(`select ${list} from ${name} where id <= ${LAST_ID}`)) as string[][];
    return rows.map(([id, n, v, type, from, to]) => ({
      id: Number(id),
      n: n === null ? n : Number(n),
      v,
      type,
      from,
      to,
    }));
  }
}
