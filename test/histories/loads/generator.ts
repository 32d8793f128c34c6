/** Makes histories in which others load and change the tables that a project reads. A seed always gives the same one. */
import { Random } from '../random.js';
import { FAMILIES, type Family, READERS, STAGES, TESTS } from './readers.js';

export const SOURCES = ['raw_a', 'raw_b'];
export const STAGE_NAMES = ['s0', 's1', 's2'];
export const MODELS = [...STAGE_NAMES, 'r0', 'r1', 'r2', 'r3', 'r4'];

/** The columns of an outside table or a stage. */
export interface Shape {
  order: string[];
  typeOfA: string;
  /** The value of a further column, which hides the `z` of an outer query. */
  z?: number;
}

export interface Source extends Shape {
  /** A `view` is someone else's, over their table. DuckDB has no partitions, and gets a plain table. */
  form: 'plain' | 'view' | 'partitioned';
  /** The view leaves out the row with this id. */
  hides: number;
  /** It has over 10,000 rows. */
  isLarge: boolean;
  family: Family;
}

export interface Model {
  kind: 'table' | 'view' | 'ephemeral';
  /** A key of STAGES or READERS. */
  reading: string;
  p: string;
  q: string;
  /** For a stage. `hasClock` adds the column `loaded_at`, if it is a table. */
  columns?: Shape & { addToA: number; hasClock: boolean };
  /** Picks its comments and spacing. */
  layout: number;
}

export interface Project {
  sources: Record<string, Source>;
  models: Record<string, Model>;
  test: { sql: string; p: string };
}

export type Write =
  | { insert: number[]; copies: number }
  | { set: string; value: number | null; id: number }
  | { swap: string; ids: [number, number] }
  | { confuse: number; id: number }
  | { delete: number }
  | { rename: ['a', 'b'] };

export type Step =
  | { write: Write; to: string; by: 'slsb query' | 'another client' }
  /** Drops the table, and loads its rows again in another order. */
  | { reload: string; becomes: Source }
  | { model: string; becomes: Model }
  | { build: string[]; twice?: boolean };

export interface History {
  project: Project;
  steps: Step[];
}

export function generateHistory(seed: number, isPostgres: boolean): History {
  return new Generator(seed, FAMILIES[isPostgres ? 'postgres' : 'duckdb']).history();
}

export function edited(project: Project, step: Step): Project {
  if ('reload' in step) return { ...project, sources: { ...project.sources, [step.reload]: step.becomes } };
  return 'model' in step ? { ...project, models: { ...project.models, [step.model]: step.becomes } } : project;
}

const ORDERS = ['id k a b v', 'id k b a v', 'v a k id b'].map((order) => order.split(' '));
const TYPES_OF_A = ['int', 'bigint', 'decimal(9, 2)'];
const IDS = [1, 2, 3, 4];

class Generator extends Random {
  constructor(
    seed: number,
    private readonly families: Family[],
  ) {
    super(seed);
  }

  history(): History {
    const first: Project = {
      sources: Object.fromEntries(SOURCES.map((name) => [name, this.source()])),
      models: Object.fromEntries(MODELS.map((name) => [name, this.model(name)])),
      test: { sql: this.pick(TESTS), p: this.pick([...SOURCES, ...STAGE_NAMES]) },
    };
    const steps: Step[] = [{ build: [] }];
    let project = first;
    for (let round = 0; round < 6; round++) {
      for (let count = this.pick([1, 1, 1, 2, 2, 3]); count > 0; count--) {
        const step = this.change(project);
        steps.push(step);
        project = edited(project, step);
      }
      steps.push(this.chance(0.8) ? { build: [], twice: this.chance(0.2) } : { build: this.selection() });
    }
    return { project: first, steps };
  }

  private change({ sources, models }: Project): Step {
    const [source, stage, model] = [this.pick(SOURCES), this.pick(STAGE_NAMES), this.pick(MODELS)];
    const reload = (changes: Partial<Source>) => ({ reload: source, becomes: { ...sources[source], ...changes } });
    const edit = (name: string, changes: Partial<Model>) => ({ model: name, becomes: { ...models[name], ...changes } });
    const columns = { ...this.columns(), ...models[stage].columns };
    const write = (to: string): Step => ({
      write: this.write(),
      to,
      by: this.chance(0.8) ? 'another client' : 'slsb query',
    });
    return this.pick<() => Step>([
      ...Array.from({ length: 5 }, () => () => write(source)),
      () => write(stage),
      () => write(this.pick([stage, model])),
      () => reload({}),
      () => reload(this.reshaped()),
      () => reload(this.reshaped()),
      () => reload(this.chance(0.5) ? { hides: this.pick(IDS) } : { form: this.source().form }),
      () => edit(model, { layout: models[model].layout + 1 }),
      () => edit(stage, { reading: models[stage].reading === 'filtered' ? 'refiltered' : 'filtered' }),
      () => edit(stage, { columns: { ...columns, ...this.reshaped() } }),
      () => edit(stage, { columns: { ...columns, ...this.reshaped() } }),
      () => edit(stage, { columns: { ...columns, addToA: 1 - columns.addToA } }),
      () => (this.chance(0.5) ? edit(model, this.model(model)) : edit(stage, { kind: this.model(stage).kind })),
    ])();
  }

  private reshaped(): Partial<Shape> {
    const z = { z: this.pick([undefined, 1, 2, 2]) };
    return this.pick([z, z, { order: this.pick(ORDERS) }, { typeOfA: this.pick(TYPES_OF_A) }]);
  }

  private write(): Write {
    const [id, column] = [this.pick(IDS), this.pick(['a', 'b', 'k'])];
    const row = [this.pick([id, 5]), this.pick([1, 2]), this.pick([1, 2]), this.pick([1, 2])];
    const confuse = { confuse: this.pick([0, 1, 1, 2, 3]), id };
    return this.pick<Write>([
      { insert: row, copies: 1 },
      { insert: row, copies: 2 },
      { set: column, value: this.pick([1, 2, 3]), id },
      this.pick([
        { set: 'b', value: 500, id },
        { set: 'a', value: null, id },
      ]),
      { swap: column, ids: [id, (id % IDS.length) + 1] },
      confuse,
      confuse,
      this.pick<Write>([{ delete: id }, { rename: ['a', 'b'] }]),
    ]);
  }

  private selection(): string[] {
    const name = this.pick(MODELS);
    return this.pick([['-s', name], ['-s', `+${name}`], ['-s', `${name}+`], ['--exclude', name], ['--atomic']]);
  }

  private source(): Source {
    return {
      form: this.pick(['plain', 'plain', 'view', 'partitioned'] as const),
      hides: 0,
      isLarge: this.chance(0.15),
      family: this.pick(this.families),
      order: ORDERS[0],
      typeOfA: 'int',
    };
  }

  private columns(): NonNullable<Model['columns']> {
    return { order: ORDERS[0], typeOfA: 'int', addToA: 0, hasClock: this.chance(0.2) };
  }

  /** A model reads only the stages before it, so there is no cycle. */
  private model(name: string): Model {
    const isStage = STAGE_NAMES.includes(name);
    const stages = STAGE_NAMES.filter((stage) => !isStage || stage < name);
    const inputs = [...SOURCES, ...stages, ...stages];
    const kind = isStage ? this.pick(['table', 'view', 'ephemeral'] as const) : 'view';
    return {
      kind: this.chance(isStage ? 0.45 : 0.9) ? 'table' : kind,
      reading: this.pick(Object.keys(isStage ? STAGES : READERS)),
      p: this.pick(inputs),
      q: this.pick(inputs),
      columns: isStage ? this.columns() : undefined,
      layout: 0,
    };
  }
}
