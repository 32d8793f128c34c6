import { type Diagnostic, gathering, warning } from '../../diagnostics/index.js';
import {
  type Contents,
  configOf,
  locateText,
  mergeLayers,
  type Properties,
  readTable,
  type SqlResource,
  type UnitTest,
  YamlValue,
} from '../../project/index.js';

/** Makes each version of a model a model of its own, named `<model>_v<version>`, with its properties and unit tests. */
export function expandVersions(contents: Contents, diagnostics: Diagnostic[]): Contents {
  const versioned = new Map(
    contents.properties.filter((model) => versionsOf(model).length > 0).map((model) => [model.name, model]),
  );
  if (versioned.size === 0) return contents;
  const files = new Map(contents.models.map((model) => [model.name, model]));
  const renamed = new Map<SqlResource, SqlResource>();
  const properties = contents.properties.flatMap((model) => {
    if (!versioned.has(model.name)) return [model];
    const expand = () =>
      versionsOf(model).flatMap((entry) => {
        const version = { model: model.name, version: numberOf(entry.get('v')), latest: latestOf(model) };
        const name = `${model.name}_v${version.version}`;
        const fileName = entry.get('defined_in').string() ?? name;
        const isLatest = String(version.version) === String(version.latest);
        const file = files.get(fileName) ?? (isLatest ? files.get(model.name) : undefined);
        if (!file) {
          const message = `there is no file ${fileName}.sql, so this version of "${model.name}" is left out`;
          diagnostics.push(warning(message, { span: entry.span }));
          return [];
        }
        renamed.set(file, { ...file, name, version });
        return { ...model, ...readTable(YamlValue.of(versionEntry(model, entry, name), entry.span), model) };
      });
    return gathering(diagnostics, expand) ?? [];
  });
  const names = new Set([...renamed.values()].map(({ name }) => name));
  const unitTests = contents.unitTests.flatMap((test) => {
    const model = versioned.get(test.model.text);
    return model ? forEachVersion(test, model).filter((one) => names.has(one.model.text)) : test;
  });
  return {
    ...contents,
    properties,
    models: contents.models.map((model) => renamed.get(model) ?? model),
    unitTests,
  };
}

function versionsOf({ entry, section }: Properties): YamlValue[] {
  return section === 'models' ? entry.get('versions').items() : [];
}

function numberOf({ value }: YamlValue): string | number {
  return typeof value === 'number' ? value : String(value);
}

function latestOf(model: Properties): string | number {
  const given = model.entry.get('latest_version');
  if (given.exists) return numberOf(given);
  const all = versionsOf(model).map((entry) => numberOf(entry.get('v')));
  const areNumbers = all.every((version) => !Number.isNaN(Number(version)));
  return all.reduce((a, b) => ((areNumbers ? Number(b) > Number(a) : String(b) > String(a)) ? b : a));
}

/** The model's entry with one version's keys over it. */
function versionEntry(model: Properties, version: YamlValue, name: string): Record<string, unknown> {
  const listed = version.get('columns').items();
  const own = listed.filter((column) => column.get('name').exists);
  const choice = listed.find((column) => !column.get('name').exists);
  const inherited = model.columns.filter(
    (column) => isChosen(column.name, choice) && !own.some((other) => other.get('name').value === column.name),
  );
  const hasTests = version.get('tests').exists || version.get('data_tests').exists;
  const layers = [model.config, configOf(version)];
  return {
    ...model.entry.mapping(),
    ...(hasTests && { tests: undefined, data_tests: undefined }),
    ...version.mapping(),
    name,
    config: { ...layers[0]?.values, ...layers[1]?.values, ...mergeLayers(layers) },
    columns: [...inherited.map(({ entry }) => entry.value), ...own.map(({ value }) => value)],
  };
}

/** By a mapping of `include` and `exclude`. */
function isChosen(name: string, choice: YamlValue | undefined): boolean {
  const names = (key: string) => (choice?.get(key).items() ?? []).map(({ value }) => String(value));
  const included = names('include');
  const takesAll = included.length === 0 || included.includes('all') || included.includes('*');
  return (takesAll || included.includes(name)) && !names('exclude').includes(name);
}

function forEachVersion(test: UnitTest, model: Properties): UnitTest[] {
  return versionsOf(model)
    .map((entry) => String(entry.get('v').value))
    .filter((version) => isChosen(version, test.entry.get('versions')))
    .map((version) => ({
      ...test,
      name: `${test.name}_v${version}`,
      model: locateText(`${model.name}_v${version}`, test.model.spanOf()),
    }));
}
