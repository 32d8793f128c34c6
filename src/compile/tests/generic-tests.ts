import { createHash } from 'node:crypto';
import { didYouMean, fail, MappedText } from '../../diagnostics/index.js';
import {
  type ConfigLayer,
  configOf,
  type GenericTest,
  isMapping,
  locateText,
  mergeLayers,
  type Rules,
} from '../../project/index.js';
import {
  BUILT_IN_PACKAGE,
  type Macro,
  NATIVE_FILTERS,
  type Reference,
  RelationValue,
  type Scope,
} from '../../render/index.js';
import {
  callValue,
  Dict,
  evaluateExpression,
  fromJs,
  hasTemplateSyntax,
  parseTemplate,
  renderValue,
  str,
  type Value,
} from '../../render/template/index.js';
import { alwaysQuoted, quoteName } from '../../sql/index.js';
import type { Renderable } from '../parse/renderable.js';

/** The node that a test is declared on. */
export interface Tested {
  readonly reference: Omit<Reference, 'from' | 'span'>;
  readonly package: string;
  readonly folders: readonly string[];
  readonly names: Rules['testNames'];
}

const LOOKS_LIKE_A_CALL = /^\s*(ref|source|var|env_var|doc)\s*\(.+\)\s*$/s;
const PLAIN_COLUMN = /^[\p{L}\p{N}_ -]+$/u;
const LONGEST_NAME = 100;
const LONGEST_ALIAS = 63;

/** One use of a `{% test %}` block, as something to render. */
export function fromGenericTest(test: GenericTest, tested: Tested): Renderable {
  return {
    kind: 'test',
    resource: {
      name: test.name ?? nameOf(test, tested),
      package: tested.package,
      path: test.span.file.path,
      folders: tested.folders,
      config: [
        ...(test.column ? [configOf(test.column.entry, ['tags'])] : []).map(onlyTags),
        test.config,
        ...shortAlias(test, tested),
      ],
    },
    span: test.span,
    identity: test,
    render: async (scope) => MappedText.generated(await renderTest(test, tested, scope), test.span),
  };
}

/** A test inherits its column's tags. */
function onlyTags(layer: ConfigLayer): ConfigLayer {
  return { ...layer, values: 'tags' in layer.values ? { tags: layer.values.tags } : {} };
}

async function renderTest(test: GenericTest, tested: Tested, scope: Scope): Promise<string> {
  const macro = macroOf(test, scope);
  const isSql = scope.rules.testArguments === 'sql';
  if (scope.mode.warehouse) await scope.prepare();
  const keywords = new Map([['model', await testedRows(test, tested, scope)]]);
  if (test.column) {
    keywords.set(
      'column_name',
      isSql ? await argumentValue(columnSql(test.column, true), test, scope) : columnSql(test.column, false),
    );
  }
  for (const [key, value] of Object.entries(test.arguments)) keywords.set(key, await argumentValue(value, test, scope));
  if (macro.package === BUILT_IN_PACKAGE && typeof keywords.get('to') === 'string' && !isSql) {
    keywords.set('to', plainTable(str(keywords.get('to') ?? ''), test, scope));
  }
  const sql = str(await callValue(scope.bind(macro), [], keywords));
  const names = macro.package === BUILT_IN_PACKAGE && scope.rules.testColumns[test.test.split('.').at(-1) ?? ''];
  return names && showsColumnNames(scope) ? `select * from (${sql}) as failing (${names})` : sql;
}

/** Whether anything but a message sees what the failing rows' columns are called. */
function showsColumnNames({ subject, environment }: Scope): boolean {
  const config = mergeLayers(subject.layers);
  const { storeFailures } = environment.invocation.flags;
  return Boolean(config.fail_calc || config.store_failures || config.store_failures_as || storeFailures);
}

function macroOf(test: GenericTest, { environment: { macros, target }, subject }: Scope): Macro {
  const [name = '', packageName] = test.test.split('.').reverse();
  const macroName = `test_${name}`;
  const own = packageName ? macros.inPackage(packageName, macroName) : macros.find(macroName, subject.package);
  const mayBeBuiltIn = packageName === undefined || packageName === BUILT_IN_PACKAGE;
  const macro = own ?? (mayBeBuiltIn ? macros.builtIn(macroName, target.type) : undefined);
  if (!macro) {
    const known = macros.names().flatMap((candidate) => (candidate.startsWith('test_') ? candidate.slice(5) : []));
    const isMissing = packageName !== undefined && !macros.hasPackage(packageName);
    const hint = isMissing
      ? `list ${packageName} in packages.yml, and run slsb deps`
      : (didYouMean(name, known) ?? `define it in macros/ with {% test ${name}(model, column_name) %}`);
    fail(`unknown test "${test.test}"`, { span: test.span, hint });
  }
  return macro;
}

/** The test's `model`: the relation, or those of its rows that `where` keeps. A project may redefine how both are made. */
async function testedRows({ span }: GenericTest, { reference }: Tested, scope: Scope): Promise<Value> {
  const { environment, subject } = scope;
  const { macros, target } = environment;
  const ownRef = macros.find(reference.kind, subject.package);
  const names = reference.kind === 'source' ? reference.name.split(/\.(.*)/s, 2) : [reference.name];
  const usual = RelationValue.of(environment, scope.rules, scope.refer({ span, ...reference }));
  const relation = ownRef ? await callValue(scope.bind(ownRef), names) : usual;
  const filter = macros.replacement('get_where_subquery', subject.package, target.type);
  if (filter) return callValue(scope.bind(filter), [relation]);
  const { where } = mergeLayers(subject.layers);
  return where ? `(select * from ${str(relation)} where ${where}\n) dbt_subquery` : relation;
}

/** `to: customers` means `to: ref('customers')`, unless the name has a schema. */
function plainTable(name: string, { span }: GenericTest, scope: Scope): Value {
  return name.includes('.')
    ? name
    : RelationValue.of(scope.environment, scope.rules, scope.refer({ kind: 'ref', name, span }));
}

/** As in dbt, a column's name may be an expression, so it is quoted only on request or where it cannot be one. */
function columnSql({ name, quote }: NonNullable<GenericTest['column']>, isSql: boolean): string {
  if (quote) return alwaysQuoted(name);
  if (isSql || !PLAIN_COLUMN.test(name)) return name;
  return quoteName(name.toLowerCase()) === name.toLowerCase() ? name : quoteName(name);
}

async function argumentValue(value: unknown, test: GenericTest, scope: Scope): Promise<Value> {
  if (typeof value === 'string') {
    if (LOOKS_LIKE_A_CALL.test(value))
      return evaluateExpression(MappedText.generated(value, test.span), scope.options());
    if (!hasTemplateSyntax(value)) return value;
    return renderValue(parseTemplate(locateText(value, test.span)), { ...scope.options(), filters: NATIVE_FILTERS });
  }
  if (Array.isArray(value)) return Promise.all(value.map((item) => argumentValue(item, test, scope)));
  if (!isMapping(value)) return fromJs(value);
  const entries = Object.entries(value).map(
    async ([key, item]) => [key, await argumentValue(item, test, scope)] as const,
  );
  return new Dict(await Promise.all(entries));
}

/** dbt's name: the test, the table, then the arguments in the order of their names. */
function fullName(test: GenericTest, tested: Tested): string {
  const texts = argumentTexts(test, tested).map((text) => text.replace(/\W+/g, '_'));
  return `${prefixOf(test, tested)}_${texts.join('__')}`;
}

/** A plain name keeps the letters of any script, and is cut if it is long. */
function nameOf(test: GenericTest, tested: Tested): string {
  if (tested.names === 'qualified') return fullName(test, tested);
  const clean = (text: string) => text.replace(/[^\p{L}\p{N}_]+/gu, '_');
  const prefix = clean(prefixOf(test, tested));
  const name = `${prefix}_${argumentTexts(test, tested).map(clean).join('__')}`;
  if (name.length <= LONGEST_NAME) return name;
  return `${name.slice(0, LONGEST_NAME - 9)}_${createHash('sha1').update(name).digest('hex').slice(0, 8)}`;
}

/** The name that dbt gives the table of a test's failures, where that is not the test's own. */
function shortAlias(test: GenericTest, tested: Tested): ConfigLayer[] {
  if (test.name !== undefined || 'alias' in test.config.values) return [];
  const prefix = prefixOf(test, tested);
  const full = fullName(test, tested);
  const alias =
    full.length > LONGEST_ALIAS ? `${prefix.slice(0, 30)}_${createHash('md5').update(full).digest('hex')}` : full;
  return alias === nameOf(test, tested) ? [] : [{ values: { alias }, templated: false, spanOf: () => test.span }];
}

function prefixOf({ test }: GenericTest, { reference: { kind, name }, names }: Tested): string {
  const parts = test.split('.');
  if (kind !== 'source') return [...parts, name].join('_');
  return [...parts.toSpliced(names === 'qualified' ? -1 : 0, 0, 'source'), name.replace('.', '_')].join('_');
}

function argumentTexts({ column, arguments: given }: GenericTest, { names }: Tested): string[] {
  const columnName = column?.quote && names === 'qualified' ? `"${column.name}"` : column?.name;
  const all: Record<string, unknown> = { ...given, ...(column && { column_name: columnName }) };
  return Object.keys(all)
    .filter((key) => key !== 'model')
    .sort()
    .flatMap((key) => {
      const value = all[key];
      return (isMapping(value) ? Object.values(value) : [value].flat()).map((item) => str(fromJs(item)));
    });
}
