import type { MappedText } from '../diagnostics/index.js';
import { footprintKey, footprintOf, Inventory } from '../engine/index.js';
import type { Identifier, Relation } from '../sql/index.js';
import type { Footprint, Session, Target } from '../targets/index.js';

/** Notes in the state which built tables one script may change, so that the next build remakes them. */
export class WriteLog {
  /** The last footprint noted, which a run of like statements shares. */
  private last: string | undefined;

  constructor(
    private readonly target: Target,
    private readonly session: Session,
    private inventory?: Inventory,
  ) {}

  /** Call it before rows are loaded into a relation that exists. */
  noteLoad({ schema, name }: Relation): Promise<void> {
    const parts = [schema, name].map((text) => ({ text, quoted: true }));
    return this.note({ writes: [parts], reads: [], functions: [], cascades: false, isOpaque: false }, false);
  }

  /**
   * Call it just before the statement runs, since earlier ones may have made the view or function that it uses.
   * `mayHaveMoved` says that a setting may have changed the schema that plain names are in.
   */
  async noteStatement(sql: MappedText, mayHaveMoved: boolean): Promise<void> {
    const footprint = footprintOf(sql, this.target.dialect.quoting);
    const key = footprint && footprintKey(footprint);
    if (footprint && key !== this.last) await this.note(footprint, mayHaveMoved);
    this.last = key;
  }

  private async note(footprint: Footprint, mayHaveMoved: boolean): Promise<void> {
    const tracer = this.target.writeTracer;
    const { tables, anyOther } = await tracer.reach(this.session, footprint);
    if (tables.length + footprint.writes.length === 0 && !anyOther) return;
    this.inventory ??= await Inventory.take(this.target, this.session);
    const { state, catalog } = this.inventory;
    const records = state.nodes();
    const schemas = new Set(catalog.all().map(({ schema }) => schema.toLowerCase()));
    const isNamed = (relation: Relation, parts: readonly Identifier[]) => {
      const [name, written = ''] = parts.map(({ text }) => text.toLowerCase()).reverse();
      const usual = mayHaveMoved ? relation.schema : this.target.info.schema;
      const schema = schemas.has(written) ? written : usual.toLowerCase();
      return name === relation.name.toLowerCase() && schema === relation.schema.toLowerCase();
    };
    const named = records.filter(({ relation }) => footprint.writes.some((parts) => isNamed(relation, parts)));
    const touched = [...tables, ...named.map(({ relation }) => relation)];
    if (anyOther) {
      const stamped = records.filter(
        ({ relation, version }) => state.get('stamp', state.keyOf(relation))?.version === version,
      );
      // Only release 0.1.0 took stamps that miss a write without saying so.
      const early = stamped.filter(({ relation }) => !state.get('stamp', state.keyOf(relation))?.depth);
      const found = early.flatMap(({ relation }) => catalog.find(relation) ?? []);
      const withRows = found.filter(({ kind }) => kind !== 'view');
      touched.push(...(await tracer.unwatched(this.session, withRows)));
      const isStamped = new Set(stamped);
      touched.push(...records.flatMap((record) => (isStamped.has(record) ? [] : record.relation)));
    }
    await state.touch(this.session, [
      ...new Map(touched.map((relation) => [state.keyOf(relation), relation])).values(),
    ]);
  }
}
