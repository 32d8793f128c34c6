import type { Lookups } from '../../render/index.js';
import { parsePlainScript, readQuery } from '../../sql/index.js';
import type { CatalogRelation } from '../../targets/index.js';
import type { Binder } from './binder.js';
import type { Statements } from './statements.js';

/** Answers templates without reading a row. */
export class CheckLookups implements Lookups {
  /** Counts the queries that got no rows where a build's might. */
  unanswered = 0;

  constructor(
    private readonly binder: Binder,
    private readonly statements: Statements,
    private readonly known: () => CatalogRelation[],
  ) {}

  readonly query: Lookups['query'] = async (sql) => {
    const { statements } = parsePlainScript(sql, this.binder.quoting);
    if (statements.length !== 1 || statements[0]?.kind !== 'query') {
      await this.statements.bind(sql);
      if (statements.some((one) => one.kind === 'query' || (one.kind === 'other' && one.readOnly))) this.unanswered++;
      return { columns: [], rows: [] };
    }
    const { relations, files, tableFunctions, functions } = readQuery(sql, this.binder.quoting);
    const readsNothing = relations.length + files.length + tableFunctions.length === 0;
    if (readsNothing && (functions.length === 0 || (await this.binder.session.volatileFunctions(functions)).size === 0))
      return this.binder.run(sql);
    const result = await this.binder.query(sql);
    this.unanswered++;
    return result;
  };

  readonly describe: Lookups['describe'] = (sql) => this.binder.describe(sql);

  readonly relations: Lookups['relations'] = async () => this.known();
}
