/**
 * Judges a build by what another client sees before and after it. It works out the right rows by arithmetic, and uses
 * none of slsb's code.
 */
import { MODELS, type Model, type Project, type Row, SNAPSHOT } from './generator.js';
import type { Outcome } from './place.js';
import type { Fault } from './suite.js';
import { insertedId } from './texts.js';

export interface SeenRow extends Row {
  type: string;
  /** For a snapshot's version. */
  from?: string;
  to?: string | null;
}

export interface Sight {
  /** Without those that are missing or cannot be read. */
  relations: Record<string, SeenRow[]>;
  /** The models whose exports hold a row that fails the test. */
  badExports: string[];
}

const keepsRows = (model?: Model) => model?.kind === 'merge' || model?.kind === 'batches';
const fails = (rows: Row[] = []) => rows.some(({ n }) => n === null);
const rowText = ({ id, n, v }: Row) => `(${id}, ${n}, ${plainValue(v)})`;
const rowsText = (rows?: Row[]) => rows?.map(rowText).sort().join(' ') ?? 'no relation';

/** One spelling for a value, whatever type holds it. `01234` is no number. */
function plainValue(value: string | null): string | null {
  const [, sign, whole, fraction = '', exponent] =
    /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:e\+?(\d+))?$/.exec(value ?? '') ?? [];
  if (whole === undefined) return value?.replace(/ 00:00:00$/, '') ?? null;
  const shift = Number(exponent ?? 0);
  const digits = fraction.padEnd(shift, '0');
  return `${sign}${whole}${digits.slice(0, shift)}.${digits.slice(shift)}`.replace(/\.?0*$/, '');
}

export class Oracle {
  /** Each model as it was last built. */
  private readonly published: Record<string, Model> = {};
  /** Relations that show the rows on which their test failed, as a view over `raw` can. */
  private readonly standFailed = new Set<string>();
  private project!: Project;
  private after!: Sight;

  /** A node may always fail or be left out, and must then stay as it was. One that is said to be current must be right. */
  judge(project: Project, before: Sight, outcome: Outcome, after: Sight): Fault[] {
    this.project = project;
    this.after = after;
    const faults: Fault[] = [];
    if (outcome.exit > 1 || outcome.text.includes('a fault in slsb'))
      faults.push({ kind: 'build broke', detail: outcome.text });
    const earlier = { ...this.published };
    for (const name of MODELS) if (outcome.status[name] === 'built') this.published[name] = project.models[name];

    for (const name of ['sheet', 'feed', 'raw', 'large', ...MODELS, SNAPSHOT]) {
      const [old, now, status] = [before.relations[name], after.relations[name], outcome.status[name]];
      const fault = (kind: Fault['kind'], detail: string) => faults.push({ kind, detail: `${name} ${detail}` });
      if (status !== 'built' && this.published[name]?.kind !== 'view' && rowsText(old) !== rowsText(now))
        fault('stored value changed', `was not built, and went from ${rowsText(old)} to ${rowsText(now)}`);
      const isCurrent = (status === 'built' || status === 'unchanged') && !this.readsOldView(name);
      if (name === SNAPSHOT) faults.push(...this.judgeSnapshot(old ?? [], now ?? [], isCurrent ? status : undefined));
      else if (isCurrent) {
        const right = this.rightRows(name, old, earlier[name]).map(rowsText);
        const kind = keepsRows(project.models[name]) && status === 'built' ? 'stored value changed' : undefined;
        if (!right.includes(rowsText(now)))
          fault(kind ?? 'differs from a clean build', `is ${status} with ${rowsText(now)}, not ${right.join(' or ')}`);
      }

      if (!project.tested.includes(name)) continue;
      const isProtected = this.canProtect(name, this.published) && this.canProtect(name, earlier);
      if (fails(now) && (status === 'built' ? this.tablesUnder(name).length <= 1 : !fails(old) && isProtected))
        fault('failed row visible', `shows ${rowsText(now)}`);
      if (after.badExports.includes(name) && !before.badExports.includes(name))
        fault('failed row visible', 'has exported one');
      if (!fails(now) || status === 'built') this.standFailed.delete(name);
      else if (outcome.status[`not_null_${name}_n`] === 'failed') this.standFailed.add(name);
    }

    for (const name of MODELS.filter((one) => outcome.status[one] === 'built' && project.models[one].kind !== 'view')) {
      const { from } = project.models[name];
      if (this.standFailed.has(from) && project.models[from]?.kind !== 'ephemeral')
        faults.push({ kind: 'failed row visible', detail: `${name} was built from ${from}, whose test stands failed` });
    }
    return faults;
  }

  /** Only a model that has become ephemeral has a relation that prune may drop. */
  judgePrune(project: Project, before: Sight, after: Sight): Fault[] {
    const isSpared = (name: string) =>
      project.models[name]?.kind !== 'ephemeral' && this.published[name]?.kind !== 'view';
    return Object.keys(before.relations)
      .filter((name) => isSpared(name) && rowsText(before.relations[name]) !== rowsText(after.relations[name]))
      .map((name) => ({ kind: 'stored value changed', detail: `prune changed ${name}` }));
  }

  /** The nodes that may refuse their new rows even in a sound project, since `v` has another type now. */
  mayRefuse(project: Project, sight: Sight): string[] {
    const typeOf = (name: string): string | undefined =>
      project.models[name]?.kind === 'ephemeral' ? typeOf(project.models[name].from) : sight.relations[name]?.[0]?.type;
    return [SNAPSHOT, ...MODELS.filter((name) => keepsRows(project.models[name]))].filter((name) => {
      const { from } = project.models[name] ?? project.snapshot;
      return name in sight.relations && (typeOf(name) === undefined || typeOf(name) !== typeOf(from));
    });
  }

  /** An incremental model without a test rightly keeps a row that fails the tests of its readers. */
  keepsFailedRow(project: Project, sight: Sight, name: string): boolean {
    return keepsRows(project.models[name]) && fails(sight.relations[name]);
  }

  /** Whether a build directly after a whole, good one has a reason to build this node. */
  mayRepeat(project: Project, name: string): boolean {
    if (name === SNAPSHOT) return this.mayRepeat(project, project.snapshot.from);
    const model = project.models[name.replace('_count', '')];
    if (!model) return false;
    if (keepsRows(model) || (model.hook && model.hook !== 'like')) return true;
    return [model.from, model.plus].some((input) => input && this.mayRepeat(project, input));
  }

  /** What a current relation may hold, given what its inputs hold. */
  private rightRows(name: string, old: Row[] | undefined, was: Model | undefined): (Row[] | undefined)[] {
    const model = this.project.models[name];
    if (!model) return [name === 'large' ? [{ id: 1, n: 1, v: '0' }] : this.project.sources[name].rows];
    const fresh = this.evaluate(name);
    if (!fresh || !keepsRows(model)) return [fresh];
    const addedTo = (kept: Row[]) => {
      const missing = fresh.filter(({ id }) => !kept.some((row) => row.id === id)).sort((a, b) => a.id - b.id);
      if (model.kind === 'batches') return [...kept, ...missing.slice(0, 1)];
      return [...kept.filter(({ id }) => !fresh.some((row) => row.id === id)), ...fresh];
    };
    // A model that has just become incremental may start from its old table or from nothing.
    return keepsRows(was) ? [addedTo(old ?? [])] : [addedTo(old ?? []), addedTo([])];
  }

  private evaluate(name: string): Row[] | undefined {
    const { kind, from, plus, add, usesMacro, hook, flaw } = this.project.models[name];
    const [rows, others] = [this.input(from), plus ? this.input(plus) : []];
    if (!rows || !others) return undefined;
    const more = others.reduce((sum, { n }) => sum + (n ?? 0), add + (usesMacro ? this.project.macro : 0));
    const isBlanked = (id: number) => flaw === 'null' && kind !== 'script' && id > 1;
    const result = rows.map(({ id, n, v }) => ({ id, n: n === null || isBlanked(id) ? null : n + more, v }));
    if (kind === 'script') return [...result, { id: insertedId(name), n: flaw === 'null' ? null : 5, v: null }];
    if (hook === 'like') return result.filter(({ v }) => !v?.includes('table'));
    if (hook === 'mask') return result.map((row) => (row.id === 1 ? { ...row, v: null } : row));
    if (hook === 'erase') return result.filter(({ id }) => !this.input('raw')?.some((row) => row.id + 1 === id));
    return result;
  }

  private input(name: string): Row[] | undefined {
    return this.project.models[name]?.kind === 'ephemeral' ? this.evaluate(name) : this.after.relations[name];
  }

  private judgeSnapshot(old: SeenRow[], now: SeenRow[], current: string | undefined): Fault[] {
    const faults: Fault[] = [];
    const survives = (version: SeenRow) =>
      now.some(
        (row) =>
          rowText(row) === rowText(version) && row.from === version.from && (!version.to || row.to === version.to),
      );
    if (!old.every(survives))
      faults.push({
        kind: 'stored value changed',
        detail: `${SNAPSHOT} went from ${rowsText(old)} to ${rowsText(now)}`,
      });
    const source = this.input(this.project.snapshot.from);
    if (!current || !source) return faults;
    const left = old.filter(({ id, to }) => !to && !source.some((row) => row.id === id));
    const right = rowsText([...source, ...(this.project.snapshot.closesDeleted ? [] : left)]);
    const open = rowsText(now.filter(({ to }) => !to));
    const kind = current === 'built' ? 'stored value changed' : 'differs from a clean build';
    if (open !== right) faults.push({ kind, detail: `${SNAPSHOT} has ${open} open, not ${right}` });
    return faults;
  }

  private inputsOf(name: string, models = this.project.models): string[] {
    const { from, plus }: Partial<Model> = name === SNAPSHOT ? this.project.snapshot : (models[name] ?? {});
    return [from, plus].flatMap((input) => (input ? input.replace('_view', '') : []));
  }

  /** A view that was edited and not built since reads other tables than its file says, in an order that nobody knows. */
  private readsOldView(name: string): boolean {
    return this.inputsOf(name).some((input) => {
      const [now, built] = [this.project.models[input], this.published[input]];
      if (now?.kind === 'ephemeral') return this.readsOldView(input);
      return built?.kind === 'view' && (!isSame(now, built) || this.readsOldView(input));
    });
  }

  private tablesUnder(name: string): string[] {
    const kind = this.project.models[name]?.kind;
    if (kind !== 'view' && kind !== 'ephemeral') return [name];
    return [...new Set(this.inputsOf(name).flatMap((input) => this.tablesUnder(input)))];
  }

  /**
   * The limits that the manual gives: a view's tests guard the one table under it, and only while the view, and those
   * that it reads, are what their files say.
   */
  private canProtect(name: string, published: Record<string, Model>): boolean {
    if (published[name]?.kind !== 'view') return true;
    const isAsWritten = (one: string): boolean => {
      const model = this.project.models[one];
      if (model?.kind !== 'view' && model?.kind !== 'ephemeral') return published[one]?.kind !== 'view';
      return (model.kind === 'ephemeral' || isSame(model, published[one])) && this.inputsOf(one).every(isAsWritten);
    };
    return (
      isSame(this.project.models[name], published[name]) && isAsWritten(name) && this.tablesUnder(name).length === 1
    );
  }
}

function isSame(a: Model | undefined, b: Model | undefined): boolean {
  return (['kind', 'from', 'plus', 'flaw'] as const).every((key) => a?.[key] === b?.[key]);
}
