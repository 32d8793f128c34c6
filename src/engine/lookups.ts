import type { Lookups } from '../render/index.js';
import { tokenize } from '../sql/index.js';
import type { CatalogRelation, Queryable, Session } from '../targets/index.js';

const READING_VERBS = ['select', 'with', 'from', 'values', 'show', 'describe', '('];

/** Where a template's look-ups go. Nothing is opened until one is made. */
export interface LookupSource {
  /** The draft if there is one, so that unpublished work is seen. */
  database(): Promise<Queryable>;
  session(): Promise<Session>;
  /** The relations as last known, which saves reading the catalog until a template changes it. */
  known?(): CatalogRelation[];
}

export function lookupsOn(source: LookupSource): Lookups {
  let mayHaveChanged = false;
  return {
    async query(statement) {
      const verb = tokenize(statement.text).find(({ kind }) => kind !== 'comment')?.key;
      if (verb === undefined) return { columns: [], rows: [] };
      mayHaveChanged ||= !READING_VERBS.includes(verb);
      return (await source.database()).query(statement);
    },
    describe: async (statement) => (await source.database()).describe(statement),
    relations: async () => (source.known && !mayHaveChanged ? source.known() : (await source.session()).relations()),
  };
}

export function sessionLookups(session: () => Promise<Session>): Lookups {
  return lookupsOn({ database: session, session });
}
