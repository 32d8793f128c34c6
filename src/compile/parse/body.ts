import { type Diagnostic, error, type MappedText, mapped } from '../../diagnostics/index.js';
import type { MaterializationTraits } from '../../project/index.js';
import {
  type Chain,
  type CreateStatement,
  expandChain,
  type Guard,
  identifierSql,
  type Metric,
  type MetricLibrary,
  type Name,
  type Quoting,
  type RelationWrite,
  type Statement,
  tokenize,
} from '../../sql/index.js';
import { hiddenWork, mayDefine, maySetUnseen } from './hidden-work.js';
import type { MainStatement, NodeScript, SideStatement } from './node-script.js';
import { isSetting, isTemporary } from './shared-statements.js';

/** A statement in plain SQL whose table names are not resolved yet. */
export interface RawStep {
  readonly sql: MappedText;
  readonly guards: readonly Guard[];
  readonly temporary?: Name;
  readonly writes?: readonly RelationWrite[];
}

/** A node's script with its metrics expanded. */
export interface Body {
  readonly leading: readonly RawStep[];
  readonly main: (RawStep & { readonly isQuery: boolean }) | undefined;
  readonly trailing: readonly RawStep[];
  readonly form: Chain['form'] | undefined;
  /** The columns of each index. */
  readonly indexes: readonly (readonly Name[])[];
  readonly metrics: readonly Metric[];
  readonly withs: readonly Name[];
  /** Lower-case names. */
  readonly temporaries: ReadonlySet<string>;
  readonly changesSession: boolean;
  /** The first statement that runs code which its text does not show, such as `a DO block`. */
  readonly hiddenWork?: string;
  /** It may make, change or drop a function, an operator or a type. */
  readonly mayDefine?: boolean;
}

export const EMPTY_BODY: Body = {
  leading: [],
  main: undefined,
  trailing: [],
  form: undefined,
  indexes: [],
  metrics: [],
  withs: [],
  temporaries: new Set(),
  changesSession: false,
};

export function stepsOf({ leading, main, trailing }: Body): RawStep[] {
  return [...leading, ...(main ? [main] : []), ...trailing];
}

/** Expands statements, and gathers the metrics that they use. */
export class Expander {
  readonly metrics = new Set<Metric>();

  constructor(
    private readonly library: MetricLibrary,
    private readonly quoting: Quoting,
    private readonly diagnostics: Diagnostic[],
  ) {}

  body({ leading, main, trailing }: NodeScript, creates: MaterializationTraits['creates']): Body {
    const sides = [...leading, ...trailing];
    const { step, indexes: chainIndexes } = this.query(main);
    const declared = main.directives.indexes;
    const holdsRows = creates === 'table';
    const refuse = (message: string, span = main.span) => this.diagnostics.push(error(message, { span }));
    const what = creates === 'view' ? 'a view' : 'a snippet';
    if (!holdsRows && declared.length > 0) refuse(`${what} cannot have an index`, declared[0]?.[0]?.span);
    if (!holdsRows && leading.some(isTemporary)) refuse(`${what} cannot read a temporary table, which will be gone`);
    if (!creates && trailing[0]) refuse('a snippet is one query, with no statement after it', trailing[0].span);
    return {
      leading: leading.map((statement) => this.side(statement)),
      main: step,
      trailing: trailing.map((statement) => this.side(statement)),
      form: main.kind === 'query' ? undefined : main.chain?.form,
      indexes: holdsRows ? [...declared, ...chainIndexes] : [],
      metrics: [...this.metrics],
      withs: [main, ...sides].flatMap(({ directives }) => directives.with),
      temporaries: new Set(sides.flatMap((side) => (side.kind === 'create' ? side.name.text.toLowerCase() : []))),
      changesSession: sides.some((side) => changesSession(side, this.quoting) || maySetUnseen(side, this.quoting)),
      hiddenWork: sides.map(hiddenWork).find(Boolean),
      mayDefine: sides.some((side) => mayDefine(side, this.quoting)),
    };
  }

  /** A statement as it runs by itself, in `slsb query` or a hook. */
  whole(statement: MainStatement | SideStatement): RawStep {
    if (statement.kind === 'other') return { sql: statement.text, guards: statement.guards, writes: statement.writes };
    if (statement.kind === 'create' && !statement.chain) return { sql: statement.text, guards: statement.guards };
    const { step } = this.query(statement);
    if (!step || statement.kind !== 'create') return step ?? { sql: statement.text, guards: [] };
    return { ...step, sql: mapped`${createPrefix(statement)} ${step.isQuery ? 'AS ' : ''}${step.sql}` };
  }

  private side(statement: SideStatement): RawStep {
    if (statement.kind === 'other' || statement.relationKind === 'view') return this.whole(statement);
    const { step } = this.query(statement);
    const sql = step?.isQuery ? mapped`AS ${step.sql}` : statement.definition;
    return { sql, guards: step?.guards ?? [], temporary: statement.name };
  }

  private query(statement: MainStatement): { step: Body['main']; indexes: Body['indexes'] } {
    const { guards, comments } = statement;
    if (statement.kind === 'query') return { step: { sql: statement.text, guards, isQuery: true }, indexes: [] };
    const commented = (query: MappedText) => (comments.length > 0 ? mapped`${comments}${query}` : query);
    if (statement.kind === 'create' && !statement.chain) {
      const query = statement.plain ? statement.query : undefined;
      return { step: { sql: query ? commented(query) : statement.definition, guards, isQuery: !!query }, indexes: [] };
    }
    const expanded = statement.chain && expandChain(statement.chain, this.library);
    this.diagnostics.push(...(expanded?.diagnostics ?? []));
    if (!expanded?.query) return { step: undefined, indexes: [] };
    for (const metric of expanded.metrics) this.metrics.add(metric);
    const isQuery = statement.kind === 'chain' || /^\s*as\s*$/i.test(statement.definition.text);
    const sql =
      statement.kind === 'create' && !isQuery
        ? mapped`${statement.definition}${expanded.query}`
        : commented(expanded.query);
    return { step: { sql, guards: [...guards, ...expanded.guards], isQuery }, indexes: expanded.indexes };
  }
}

/** Whether it leaves something on its connection, as a setting or a temporary view or macro does. */
export function changesSession(statement: Statement, quoting: Quoting): boolean {
  if (statement.kind === 'create') return statement.temporary && statement.relationKind === 'view';
  if (statement.kind !== 'other') return false;
  return (
    isSetting(statement) ||
    (statement.verb === 'create' &&
      tokenize(statement.text.text, quoting).some(({ key }) => key === 'temp' || key === 'temporary'))
  );
}

function createPrefix({
  orReplace,
  temporary,
  relationKind,
  ifNotExists,
  database,
  schema,
  name,
}: CreateStatement): string {
  const qualified = [database, schema, name].flatMap((part) => (part ? identifierSql(part) : [])).join('.');
  const words = [
    'CREATE',
    orReplace && 'OR REPLACE',
    temporary && 'TEMPORARY',
    relationKind.toUpperCase(),
    ifNotExists && 'IF NOT EXISTS',
  ];
  return [...words, qualified].filter(Boolean).join(' ');
}
