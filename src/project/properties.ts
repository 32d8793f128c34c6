import { type Diagnostic, fail, gathering, SlsbError, type SourceFile } from '../diagnostics/index.js';
import {
  type ColumnProperties,
  type ConfigLayer,
  type Contents,
  type Fixture,
  type GenericTest,
  GRAPH_SECTIONS,
  type Source,
  type SqlResource,
  type TableProperties,
  type UnitTest,
} from './project.js';
import { propertiesSchema } from './properties-schema.js';
import type { Rules } from './rules.js';
import { validate } from './validate.js';
import { isMapping, YamlValue } from './yaml.js';

export type PropertyContents = Pick<
  Contents,
  'properties' | 'sources' | 'sourceOverrides' | 'graphEntries' | 'testProperties' | 'unitTests'
>;
/** Where a YAML file lies. */
type Place = Pick<TableProperties, 'package' | 'folders'>;
type Reading = Rules['testArguments'];

const SECTIONS = ['models', 'seeds', 'snapshots'] as const;
/** Keys that configure a test even when they stand among its arguments. */
const TEST_CONFIG_KEYS = [
  ...['severity', 'warn_if', 'error_if', 'where', 'limit', 'fail_calc', 'enabled', 'tags', 'meta'],
  ...['store_failures', 'store_failures_as', 'database', 'schema', 'alias'],
];
const SOURCE_CONFIG_KEYS = ['tags', 'meta', 'quoting'];
const TEST_OWN_KEYS = ['name', 'test_name', 'description', 'config', 'arguments', ...TEST_CONFIG_KEYS];

const STRICT_SCHEMA = propertiesSchema(true);
const LOOSE_SCHEMA = propertiesSchema(false);
const parsed = new WeakMap<SourceFile, PropertyContents & Place>();

/** Reads the YAML files that describe a package's models, seeds, snapshots, sources and unit tests. */
export function readProperties(
  files: readonly SqlResource[],
  rules: Rules,
  diagnostics: Diagnostic[],
): PropertyContents {
  const all = files.flatMap(({ file, package: packageName, folders }) => {
    const place = { package: packageName, folders };
    const known = parsed.get(file);
    const contents =
      known?.package === packageName
        ? known
        : gathering(diagnostics, () => ({ ...place, ...readFile(file, place, rules) }));
    if (contents) parsed.set(file, contents);
    return contents ?? [];
  });
  return {
    properties: all.flatMap((contents) => contents.properties),
    sources: all.flatMap((contents) => contents.sources),
    sourceOverrides: all.flatMap((contents) => contents.sourceOverrides),
    graphEntries: all.flatMap((contents) => contents.graphEntries),
    testProperties: all.flatMap((contents) => contents.testProperties),
    unitTests: all.flatMap((contents) => contents.unitTests),
  };
}

/** An entry's `config`, over the config keys that may also stand directly in the entry. */
export function configOf(entry: YamlValue, directKeys: readonly string[] = ['tags', 'meta']): ConfigLayer {
  const config = entry.get('config');
  const direct = Object.entries(entry.mapping()).filter(([key]) => directKeys.includes(key));
  return {
    values: { ...Object.fromEntries(direct), ...config.mapping() },
    templated: true,
    spanOf: (key) => (key in config.mapping() ? config : entry).get(key).span,
  };
}

function readFile(file: SourceFile, place: Place, rules: Rules): PropertyContents {
  const yaml = YamlValue.parse(file, rules.yamlVersion);
  const problems = validate(rules.checksKeys ? STRICT_SCHEMA : LOOSE_SCHEMA, yaml);
  if (problems.length > 0) throw new SlsbError(problems);
  const entries = (key: string) => yaml.get(key).items();
  const isOverride = (source: YamlValue) => source.get('overrides').exists;
  return {
    properties: SECTIONS.flatMap((section) =>
      entries(section).map((entry) => ({
        section,
        ...readTable(entry, place, rules.testArguments),
        relation: entry.get('relation').optionalText(),
      })),
    ),
    sources: entries('sources').flatMap((entry) =>
      isOverride(entry) ? [] : readSource(entry, place, rules.testArguments),
    ),
    sourceOverrides: entries('sources').filter(isOverride),
    graphEntries: GRAPH_SECTIONS.flatMap((section) => entries(section).map((entry) => ({ ...place, section, entry }))),
    testProperties: entries('data_tests').map((entry) => readTable(entry, place, rules.testArguments)),
    unitTests: entries('unit_tests').map((entry) => readUnitTest(entry, place.package)),
  };
}

function named(entry: YamlValue) {
  const name = entry.get('name');
  return { name: String(name.value), span: name.span };
}

/** The columns of an entry, and the tests on them and on the entry itself. */
export function readTable(entry: YamlValue, place: Place, reading: Reading = 'sql'): TableProperties {
  const columns = entry.get('columns').items().map(readColumn);
  return {
    package: place.package,
    folders: place.folders,
    ...named(entry),
    description: entry.get('description').optionalText(),
    config: configOf(entry, ['tags', 'meta', 'group', 'access']),
    columns,
    tests: [...columns.flatMap((column) => readTests(column.entry, reading, column)), ...readTests(entry, reading)],
    entry,
  };
}

function readColumn(entry: YamlValue): ColumnProperties {
  const quote = entry.get('quote').value;
  return {
    description: entry.get('description').optionalText(),
    ...named(entry),
    dataType: entry.get('data_type').string(),
    quote: typeof quote === 'boolean' ? quote : undefined,
    entry,
  };
}

function readTests(owner: YamlValue, reading: Reading, column?: ColumnProperties): GenericTest[] {
  return [...owner.get('tests').items(), ...owner.get('data_tests').items()].map((item) => {
    const { test, body, span } = testAndBody(item);
    if (body.exists && !isMapping(body.value)) {
      fail(`the arguments of the test "${test}" must be a mapping`, {
        span: body.span,
        hint: 'such as values: [a, b]',
      });
    }
    const isSql = reading === 'sql';
    const configures = ([key]: [string, YamlValue]) => isSql && TEST_CONFIG_KEYS.includes(key);
    const nested = body.get('arguments').entries();
    const given = [
      ...body.entries().filter(([key]) => !TEST_OWN_KEYS.includes(key)),
      ...nested.filter((one) => !configures(one)),
    ];
    const settings = Object.fromEntries(nested.filter(configures).map(([key, { value }]) => [key, value]));
    const config = configOf(body, TEST_CONFIG_KEYS);
    return {
      test,
      name: body.get('name').string(),
      column,
      arguments: Object.fromEntries(given.map(([key, one]) => [key, isSql ? one.withFloats() : one.value])),
      config: { ...config, values: { ...settings, ...config.values } },
      span,
    };
  });
}

/** A test is `unique`, `unique: {…}`, or a mapping that holds `test_name`. */
function testAndBody(item: YamlValue) {
  if (typeof item.value === 'string') return { test: item.value, body: YamlValue.of({}, item.span), span: item.span };
  const testName = item.get('test_name');
  if (testName.exists) return { test: String(testName.value), body: item, span: testName.span };
  const [first, second] = item.entries();
  if (!first || second) {
    const hint = "indent its arguments further than the test's name";
    fail('a test is one name with its arguments below it', { span: second?.[1].keySpan ?? item.span, hint });
  }
  return { test: first[0], body: first[1], span: first[1].keySpan };
}

export function readSource(source: YamlValue, place: Place, reading: Reading = 'sql'): Source[] {
  const tables = source.get('tables').items();
  return tables.map((table) => ({
    ...readTable(table, place, reading),
    sourceName: named(source).name,
    layers: [configOf(source, SOURCE_CONFIG_KEYS), configOf(table, SOURCE_CONFIG_KEYS)],
    database: source.get('database').optionalText(),
    schema: source.get('schema').optionalText() ?? source.get('name').text(),
    identifier: table.get('identifier').optionalText() ?? table.get('name').text(),
    sourceEntry: source,
  }));
}

function readUnitTest(entry: YamlValue, packageName: string): UnitTest {
  const given = entry.get('given').items();
  const overrides = entry.get('overrides').entries();
  return {
    ...named(entry),
    package: packageName,
    model: entry.get('model').text(),
    entry,
    config: configOf(entry),
    given: given.map((input) => ({ ...readFixture(input), input: input.get('input').text() })),
    expect: readFixture(entry.get('expect')),
    overrides: Object.fromEntries(overrides.map(([kind, values]) => [kind, values.mapping()])),
  };
}

function exactRow(row: YamlValue): Record<string, unknown> {
  const exact = row.exactValue();
  return isMapping(exact) ? exact : {};
}

function readFixture(entry: YamlValue): Fixture {
  const rows = entry.get('rows');
  const format = entry.get('format').value;
  return {
    span: rows.exists ? rows.span : entry.span,
    format: format === 'csv' || format === 'sql' ? format : 'dict',
    rows: typeof rows.value === 'string' ? rows.value : rows.exists ? rows.items().map(exactRow) : undefined,
    fixture: entry.get('fixture').string(),
  };
}
