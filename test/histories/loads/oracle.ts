/**
 * Judges a build by what another client sees after it, and uses none of slsb's code. A model is right if it holds what
 * the database gives for its query, and so all are right only if they equal a clean build.
 */
import type { Shown } from '../client.js';
import type { Outcome } from '../place.js';
import type { Fault } from '../suite.js';
import { MODELS, type Project, SOURCES } from './generator.js';
import { READ_WIDELY } from './readers.js';
import { CLOCK, hasClock, queryOf, readingOf, storeOf, TEST } from './texts.js';

/** Gives nothing for a query that fails. */
export type Look = (query: string) => Promise<Shown | undefined>;

/** slsb need not compare a table with more rows than this. */
const ALWAYS_COMPARED = 10_000;

/** The columns of these names with their types, and the rows that they hold, in no order. */
function part({ columns, rows }: Shown, isWanted: (name: string) => boolean): string {
  const places = columns.flatMap(({ name }, at) => (isWanted(name) ? at : []));
  const texts = rows.map((row) => JSON.stringify(places.map((at) => row[at])));
  return `${places.map((at) => `${columns[at].name} ${columns[at].type}`).join(', ')}: ${texts.sort().join(' ')}`;
}

export class Oracle {
  /** For each model that is known to be current, all that its rows were made from. */
  private readonly madeFrom = new Map<string, string>();

  constructor(private readonly isPostgres: boolean) {}

  /** Call it after any edit, write or load. */
  noteChange({ models }: Project): void {
    for (const name of MODELS) if (READ_WIDELY.includes(models[name].reading)) this.madeFrom.delete(name);
  }

  /** Someone has written to a model's relation, or dropped it. What its readers had read is then gone too. */
  forget(name: string, project: Project): void {
    this.madeFrom.delete(name);
    for (const [reader, { p, q }] of Object.entries(project.models))
      if (p === name || q === name) this.forget(reader, project);
  }

  async judge(project: Project, outcome: Outcome, isWhole: boolean, look: Look): Promise<Fault[]> {
    const { status, reason } = outcome;
    const faults: Fault[] = [];
    if (outcome.exit > 1 || outcome.text.includes('a fault in slsb'))
      faults.push({ kind: 'build broke', detail: outcome.text });
    const from = (name: string): string => (project.models[name]?.kind === 'ephemeral' ? `(${query(name)})` : name);
    const query = (name: string) => queryOf(project.models[name], this.isPostgres, from);

    for (const name of MODELS) {
      const model = project.models[name];
      const before = this.madeFrom.get(name);
      this.madeFrom.delete(name);
      if (!['built', 'unchanged', 'failed'].includes(status[name])) continue;
      const fault = (kind: Fault['kind'], detail: string) =>
        faults.push({ kind, detail: `${name} is ${status[name]} (${reason[name]}) ${detail}` });
      const right = await look(query(name));
      if (status[name] === 'failed') {
        if (right && isWhole) fault('build broke', 'though its query runs');
        continue;
      }
      const [held, wanted] = [await look(`select * from ${name}`), right].map(
        (shown) => shown && part(shown, (column) => column !== CLOCK || !hasClock(model)),
      );
      if (held !== wanted)
        fault('differs from a clean build', `with ${held?.slice(0, 300)}, not ${wanted?.slice(0, 300)}`);

      const now = isWhole ? await this.originOf(name, project, look) : undefined;
      if (now !== undefined) this.madeFrom.set(name, now);
      if (now !== undefined && now === before && status[name] === 'built')
        fault('needless work', 'though nothing that it reads has changed');
    }

    const broken = await look(project.test.sql.replace('$p', from(project.test.p)));
    if (['passed', 'unchanged'].includes(status[TEST]) && broken?.rows.length !== 0)
      faults.push({ kind: 'differs from a clean build', detail: `${TEST} is ${status[TEST]}, but rows break it` });
    return faults;
  }

  /** A model's query and what it reads. Nothing if it may be built again at any time. */
  private async originOf(name: string, project: Project, look: Look): Promise<string | undefined> {
    const model = project.models[name];
    const { reads } = readingOf(model);
    const parts: (string | undefined)[] = [model.kind, queryOf(model, this.isPostgres, (input) => input)];
    for (const [at, columns] of reads.entries())
      parts.push(await this.inputPart(at === 0 ? model.p : model.q, columns?.split(' ') ?? [], project, look));
    return hasClock(model) || parts.includes(undefined) ? undefined : parts.join('\n');
  }

  /** slsb may take all that a view reads for what its readers read. */
  private async inputPart(name: string, columns: string[], project: Project, look: Look): Promise<string | undefined> {
    if (!SOURCES.includes(name) && project.models[name].kind !== 'table') return this.originOf(name, project, look);
    const source = project.sources[name];
    const shown = await look(`select * from ${source ? storeOf(name, source) : name}`);
    if (!shown || shown.rows.length > ALWAYS_COMPARED) return undefined;
    const isAll = columns.includes('*') || source?.form === 'view';
    return `${source?.form} ${source?.hides} ${part(shown, (column) => isAll || columns.includes(column))}`;
  }
}
