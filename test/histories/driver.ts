/** Plays a history through slsb's command line, and has the oracle judge each build. */
import fs from 'node:fs';
import type { Query } from './client.js';
import { edited, type History, MODELS, type Project, repairs, SNAPSHOT, type Step } from './generator.js';
import { Oracle, type SeenRow, type Sight } from './oracle.js';
import type { Outcome, Place } from './place.js';
import type { Fault } from './suite.js';
import { filesOf, LAST_ID, literals, writeSql } from './texts.js';

export function play({ project, steps }: History, place: Place): Promise<Fault[]> {
  return new Driver(project, place).play(steps);
}

class Driver {
  private readonly oracle = new Oracle();
  private readonly faults: Fault[] = [];
  /** What the warehouse holds, unless it was written to since. */
  private sight: Sight | undefined;
  private builds = 0;

  constructor(
    private project: Project,
    private readonly place: Place,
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
    const sql = writeSql(step.write, step.to, this.place.isPostgres);
    if (step.by === 'another client') await this.outside(sql).catch(() => {});
    else {
      this.save();
      this.sight = undefined;
      await this.place.slsb('query', sql);
    }
  }

  private async build(flags: string[]): Promise<Outcome> {
    this.save();
    const before = await this.look();
    const outcome = await this.place.build(flags);
    this.sight = undefined;
    const label = `build ${++this.builds}`;
    for (const { kind, detail } of this.oracle.judge(this.project, before, outcome, await this.look()))
      this.faults.push({ kind, detail: `${label}: ${detail}` });
    return outcome;
  }

  private async prune(): Promise<void> {
    this.save();
    const before = await this.look();
    await this.place.slsb('prune', '--yes');
    this.sight = undefined;
    this.faults.push(...this.oracle.judgePrune(this.project, before, await this.look()));
  }

  private save(): void {
    this.place.folder.write(filesOf(this.project, this.place.isPostgres));
  }

  private async outside(sql: string): Promise<void> {
    this.sight = undefined;
    await this.place.client.use((query) => query(sql));
  }

  private async look(): Promise<Sight> {
    this.sight ??= await this.place.client.use(async (query) => {
      const relations: Sight['relations'] = {};
      for (const name of ['sheet', 'feed', 'raw', 'large', 'large_view', ...MODELS, SNAPSHOT]) {
        const rows = await this.rowsOf(name, query).catch(() => undefined);
        if (rows) relations[name] = rows;
      }
      const inTable = (await query('select name from exports where n is null')).flat().map(String);
      const inFile = (name: string) =>
        fs.existsSync(this.place.folder.path(`${name}.csv`)) && this.place.folder.read(`${name}.csv`).includes(',\n');
      return { relations, badExports: [...inTable, ...MODELS.filter(inFile)] };
    });
    return this.sight;
  }

  private async rowsOf(name: string, query: Query): Promise<SeenRow[]> {
    const periods = name === SNAPSHOT ? ['dbt_valid_from', 'dbt_valid_to'] : [];
    const columns = ['id', 'n', 'v', this.place.isPostgres ? 'pg_typeof(v)' : 'typeof(v)', ...periods];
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
