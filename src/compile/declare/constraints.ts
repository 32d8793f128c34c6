import { didYouMean, fail, type MappedText, type Span } from '../../diagnostics/index.js';
import type { BuildNode, ColumnProperties, YamlValue } from '../../project/index.js';
import type { Scope } from '../../render/index.js';
import { evaluateExpression } from '../../render/template/index.js';
import { quoteName } from '../../sql/index.js';

const TYPES = ['not_null', 'unique', 'primary_key', 'foreign_key', 'check', 'custom'];

/** An entry under `constraints` in a contract. */
export interface Constraint {
  readonly type: string;
  /** As SQL. */
  readonly columns: readonly string[];
  /** The column that it is listed under, unless it is the model's. */
  readonly column?: ColumnProperties;
  readonly name?: string;
  readonly expression?: string;
  /** For a foreign key: what follows REFERENCES. */
  readonly references?: string;
  readonly span: Span;
}

type Model = Pick<BuildNode, 'config' | 'properties' | 'materialization'>;

/** The constraints that bind a node's table, as written. */
export function constraintEntries({ config, properties, materialization }: Model) {
  if (!config.contract?.enforced || !properties || materialization.creates !== 'table') return [];
  const under = (owner: YamlValue, column?: ColumnProperties) =>
    owner
      .get('constraints')
      .items()
      .map((entry) => ({ entry, column }));
  return [...properties.columns.flatMap((column) => under(column.entry, column)), ...under(properties.entry)];
}

/** The same with their templates rendered. The scope finds the nodes that foreign keys refer to. */
export async function renderConstraints(model: Model, scope: Scope): Promise<Constraint[]> {
  const constraints: Constraint[] = [];
  for (const { entry, column } of constraintEntries(model)) {
    const text = async (value: YamlValue) => (value.exists ? (await scope.render(value.text())).text : undefined);
    const list = (key: string) => Promise.all(entry.get(key).items().map(text)).then((all) => all.map(String));
    const type = entry.get('type').string() ?? '';
    const [name, expression] = [await text(entry.get('name')), await text(entry.get('expression'))];
    const to = type === 'foreign_key' ? entry.get('to').optionalText() : undefined;
    const toColumns = (await list('to_columns')).join(', ');
    const references =
      to && (toColumns || !expression) && (await tableOf(to, scope)) + (toColumns && ` (${toColumns})`);
    const columns = column ? [column.quote ? quoteName(column.name) : column.name] : await list('columns');
    constraints.push({
      type,
      columns,
      column,
      name,
      expression,
      references: references || expression,
      span: entry.span,
    });
  }
  return constraints;
}

/** The constraint as a part of CREATE TABLE: after its column's type, or else among the columns. */
export function constraintSql({ type, columns, column, name, expression = '', references, span }: Constraint): string {
  if (!TYPES.includes(type))
    fail(`unknown constraint type "${type}"`, { span, hint: didYouMean(type, TYPES) ?? `use ${TYPES.join(', ')}` });
  const needs = (what: string) => fail(`this ${type} constraint needs ${what}`, { span });
  const list = () => (column ? '' : `(${columns.join(', ') || needs('columns')})`);
  const named = (...words: string[]) => [name && !column && `CONSTRAINT ${name}`, ...words].filter(Boolean).join(' ');
  if (type === 'custom') return named(expression || needs('an expression'));
  if (type === 'check') return named(`CHECK (${expression || needs('an expression')}\n)`);
  if (type !== 'foreign_key') return named(type.replace('_', ' ').toUpperCase(), expression, list());
  return named(column ? '' : `FOREIGN KEY ${list()}`, 'REFERENCES', references || needs('"to" or an expression'));
}

/** Without the database's name where that is the target's, since DuckDB takes none in a foreign key. */
async function tableOf(to: MappedText, scope: Scope): Promise<string> {
  const { references } = scope.findings;
  const before = references.length;
  if (to.text.includes('(')) await evaluateExpression(to, scope.options());
  const found = references[before] ?? fail('"to" must be ref(…) or source(…)', { span: to.spanOf() });
  return scope.environment.naming.relationName(found.given.relation);
}
