/** Makes random histories: a project, and then edits, writes by others and builds. A seed always gives the same one. */
import { Random } from './random.js';

export const MODELS = ['m0', 'm1', 'm2', 'm3', 'm4'];
export const SNAPSHOT = 'past';
/** A seed, a model of literals, and a table that slsb does not build. */
export const SOURCES = ['sheet', 'feed', 'raw'];

/** Values at the edges of each type, most of which some other type would round or cut. */
const VALUES: Record<string, string[]> = {
  integer: ['0', '7', '-2147483647', '2147483647'],
  bigint: ['3', '5000000000', '9007199254740993'],
  'decimal(9, 2)': ['1.25', '3', '9999999.99'],
  'decimal(30, 20)': ['0.10000000000000000001', '2.5'],
  float8: ['0.1', '2.75', '4', '0.30000000000000004'],
  varchar: ['01234', '7', 'oak table', 'mirror'],
  date: ['2024-02-29', '1999-12-31'],
  timestamp: ['2024-02-29 23:59:59.999999', '2024-03-01 00:00:00'],
};
const TYPES = Object.keys(VALUES);
const MOMENTS = ['date', 'timestamp'];

/** Every relation has these columns. The tests ask that `n` is not NULL, and `v` is what changes its type. */
export interface Row {
  id: number;
  n: number | null;
  v: string | null;
}

export interface Source {
  type: string;
  rows: Row[];
}

/**
 * `merge` is an incremental model with a key, and `batches` one that appends one missing row in each build. A `script`
 * makes its table, then another, and then inserts into the first.
 */
export type Kind = 'table' | 'view' | 'ephemeral' | 'script' | 'merge' | 'batches';

/**
 * `like` deletes the rows that match '%table%', `mask` blanks a value, `erase` deletes by the ids of `raw`, and `export`
 * copies the rows elsewhere.
 */
export type Hook = 'like' | 'mask' | 'erase' | 'export';

export interface Model {
  kind: Kind;
  /** Gives the rows. */
  from: string;
  /** The sum of its `n` is added to each `n`, as are `add` and the macro's number. */
  plus?: string;
  add: number;
  usesMacro: boolean;
  byRef: boolean;
  onChange?: string;
  hook?: Hook;
  /** `error` is SQL that fails, and `null` gives a row that fails a test. */
  flaw?: 'error' | 'null';
}

export interface Project {
  sources: Record<string, Source>;
  models: Record<string, Model>;
  macro: number;
  snapshot: { from: string; closesDeleted: boolean };
  /** These have a not_null test throughout. */
  tested: string[];
  /** Adds `large`, a table of over 10,000 rows, and the view `large_view` over it. */
  hasLarge: boolean;
}

export type Write = 'update' | 'delete' | 'drop' | 'view' | 'function' | 'block';

export type Step =
  | { source: string; becomes: Source }
  | { model: string; becomes: Model }
  | { macro: number }
  | { snapshotFrom: string }
  | { write: Write; to: string; by: 'slsb query' | 'another client' }
  | { prune: true }
  | { build: string[] };

export interface History {
  project: Project;
  steps: Step[];
}

export function generateHistory(seed: number): History {
  return new Generator(seed).history();
}

/** The project after a step's edit. */
export function edited(project: Project, step: Step): Project {
  if ('source' in step) return { ...project, sources: { ...project.sources, [step.source]: step.becomes } };
  if ('model' in step) return { ...project, models: { ...project.models, [step.model]: step.becomes } };
  if ('snapshotFrom' in step) return { ...project, snapshot: { ...project.snapshot, from: step.snapshotFrom } };
  return 'macro' in step ? { ...project, macro: step.macro } : project;
}

/** The edits that take away every flaw and failing row. */
export function repairs({ sources, models }: Project): Step[] {
  return [
    ...Object.entries(sources)
      .filter(([, { rows }]) => rows.some(({ n }) => n === null))
      .map(([source, { type, rows }]) => ({
        source,
        becomes: { type, rows: rows.map((row) => ({ ...row, n: row.n ?? 0 })) },
      })),
    ...Object.entries(models)
      .filter(([, { flaw }]) => flaw)
      .map(([model, { flaw, ...becomes }]) => ({ model, becomes })),
  ];
}

class Generator extends Random {
  private readonly hasLarge: boolean;

  constructor(seed: number) {
    super(seed);
    this.hasLarge = this.chance(0.25);
  }

  history(): History {
    const first: Project = {
      sources: Object.fromEntries(SOURCES.map((name) => [name, this.source(name, this.type(), 0)])),
      models: Object.fromEntries(MODELS.map((name) => [name, this.model(name)])),
      macro: 1,
      snapshot: { from: this.input(SNAPSHOT), closesDeleted: this.chance(0.5) },
      tested: ['sheet', 'feed', ...MODELS].filter((name) => this.chance(MODELS.includes(name) ? 0.55 : 0.1)),
      hasLarge: this.hasLarge,
    };
    const steps: Step[] = [{ build: [] }];
    let project = first;
    for (let round = 0; round < 5; round++) {
      const changes = this.chance(0.65) ? repairs(project) : [];
      for (const step of changes) project = edited(project, step);
      for (let count = this.pick([0, 1, 1, 2, 2, 3]); count > 0; count--) {
        const step = this.change(project);
        changes.push(step);
        project = edited(project, step);
      }
      steps.push(...changes, this.build(), ...(this.chance(0.1) ? [{ prune: true } as const] : []));
    }
    return { project: first, steps };
  }

  private change(project: Project): Step {
    const model = this.pick(MODELS);
    const current = project.models[model];
    // Most changes of rows are aimed at what could suffer from them.
    const rootOf = (name: string): string => (name in project.models ? rootOf(project.models[name].from) : name);
    const stores = MODELS.filter((name) => ['merge', 'batches'].includes(project.models[name].kind));
    const newType = () => {
      const source = rootOf(this.pick([...stores, ...stores, project.snapshot.from]));
      return { source, becomes: this.source(source, this.type(), 0) };
    };
    const newRows = (source: string, failing: number) => ({
      source,
      becomes: this.source(source, project.sources[source].type, failing),
    });
    return this.pick<() => Step>([
      newType,
      newType,
      newType,
      () => newRows(this.pick(SOURCES), 0.1),
      () => newRows(rootOf(this.pick([...project.tested, model])), 1),
      () => newRows(rootOf(this.pick([...project.tested, model])), 1),
      () => ({ model, becomes: this.model(model) }),
      () => ({ model, becomes: { ...current, onChange: undefined, hook: undefined, ...this.kind() } }),
      () => ({ model, becomes: { ...current, flaw: this.pick(['error', 'null', 'null'] as const) } }),
      () => (this.chance(0.5) ? { macro: this.pick([0, 2, 3]) } : { snapshotFrom: this.input(SNAPSHOT) }),
      () => this.write(),
      () => this.write(),
    ])();
  }

  private write(): Step {
    const by = this.pick(['slsb query', 'another client'] as const);
    if (this.hasLarge && this.chance(0.7))
      return { write: this.pick(['update', 'view', 'function', 'block'] as const), to: 'large', by };
    return {
      write: this.pick(['update', 'update', 'delete', 'drop', 'block'] as const),
      to: this.pick(['sheet', 'feed', ...MODELS]),
      by,
    };
  }

  private build(): Step {
    const name = () => this.pick(['sheet', 'feed', ...MODELS]);
    const selection = this.pick([
      () => [],
      () => [],
      () => [],
      () => ['-s', name(), '-s', name()],
      () => ['-s', this.chance(0.5) ? `${name()}+` : `+${name()}`],
      () => ['--exclude', name()],
    ])();
    return { build: [...selection, ...this.pick([[], [], [], [], [], [], ['--atomic'], ['--force']])] };
  }

  /** Numbers and text are the likeliest to be taken for each other in silence. */
  private type(): string {
    return this.pick(this.chance(0.7) ? TYPES.filter((type) => !MOMENTS.includes(type)) : TYPES);
  }

  private source(name: string, wanted: string, failing: number): Source {
    const type = name === 'raw' ? 'varchar' : wanted;
    const ids = this.pick([[1], [1, 2], [1, 2, 3], [2, 3], [3, 4], [1, 4]]);
    const bad = ids.length > 1 && this.chance(failing) ? this.pick(ids) : undefined;
    const value = (at: number) => (at > 0 && this.chance(0.1) ? null : this.pick(VALUES[type]));
    return { type, rows: ids.map((id, at) => ({ id, n: id === bad ? null : this.pick([0, 1, 2]), v: value(at) })) };
  }

  private model(name: string): Model {
    const large = this.hasLarge && this.chance(0.3) ? this.pick(['large', 'large_view']) : undefined;
    return {
      ...this.kind(),
      from: this.input(name),
      plus: large ?? (this.chance(0.2) ? this.input(name) : undefined),
      add: this.pick([0, 1, 2]),
      usesMacro: this.chance(0.3),
      byRef: this.chance(0.5),
    };
  }

  private kind(): Pick<Model, 'kind' | 'onChange' | 'hook'> {
    const kinds = [
      'table',
      'table',
      'table',
      'view',
      'view',
      'view',
      'ephemeral',
      'script',
      'merge',
      'merge',
      'batches',
    ];
    const kind = this.pick(kinds as Kind[]);
    if (kind === 'merge' || kind === 'batches')
      return { kind, onChange: this.pick(['ignore', 'append_new_columns', 'sync_all_columns', 'sync_all_columns']) };
    if (kind !== 'table' || this.chance(0.4)) return { kind };
    return { kind, hook: this.pick(['like', 'mask', 'erase', 'export'] as const) };
  }

  /** A model reads only those before it, so there is no cycle. */
  private input(reader: string): string {
    const earlier = MODELS.filter((name) => name < reader);
    if (earlier.length > 0 && this.chance(0.55)) return this.pick(earlier);
    return this.pick(['sheet', 'sheet', 'feed', 'feed', 'feed', 'raw']);
  }
}
