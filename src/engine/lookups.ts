import type { Lookups } from '../render/index.js';
import { codeTokens, type Naming, type Queryable, type Quoting } from '../sql/index.js';
import type { CatalogRelation, Session } from '../targets/index.js';

const READING_VERBS = ['select', 'with', 'from', 'values', 'show', 'describe', '('];

/** Where a template's look-ups go. Nothing is opened until one is made. */
export interface LookupSource {
  readonly quoting: Quoting;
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
      const verb = codeTokens(statement.text, source.quoting)[0]?.key;
      if (verb === undefined) return { columns: [], rows: [] };
      mayHaveChanged ||= !READING_VERBS.includes(verb);
      return (await source.database()).query(statement);
    },
    describe: async (statement) => (await source.database()).describe(statement),
    relations: async () => (source.known && !mayHaveChanged ? source.known() : (await source.session()).relations()),
  };
}

export function sessionLookups({ quoting }: Naming, session: () => Promise<Session>): Lookups {
  return lookupsOn({ quoting, database: session, session });
}
