import * as v from 'valibot';
import { anyMapping, mappingOf } from './validate.js';

/** The shape of a YAML file beside models. Without `strict`, keys that slsb does not know are allowed. */
export function propertiesSchema(strict: boolean): v.GenericSchema {
  const mapping = (entries: v.ObjectEntries, ignored: readonly string[] = []): v.GenericSchema =>
    strict ? mappingOf(entries, ignored) : v.looseObject(entries);
  const list = (item: v.GenericSchema) => v.nullish(v.array(item));
  const name = v.union([v.string(), v.number()]);
  const text = v.nullish(v.union([v.string(), v.number(), v.boolean()]));
  const config = v.nullish(anyMapping);
  const tests = list(v.union([v.string(), anyMapping], 'must list test names, or mappings with their arguments'));
  const described = { name, description: text, config, tests, data_tests: tests };
  const column = mapping({ ...described, data_type: text, quote: v.nullish(v.boolean()) }, [
    'meta',
    'tags',
    'constraints',
  ]);
  const table = { ...described, columns: list(column) };
  const common = ['meta', 'tags', 'docs'];
  const sourceKeys = ['meta', 'tags', 'quoting', 'freshness', 'loaded_at_field', 'loaded_at_query', 'loader'];
  const fixture = {
    format: v.nullish(v.picklist(['dict', 'csv', 'sql'])),
    rows: v.nullish(v.union([v.string(), v.array(v.nullable(anyMapping))])),
    fixture: v.nullish(v.string()),
  };
  const source = {
    name,
    description: text,
    config,
    database: text,
    schema: text,
    overrides: text,
    tables: list(mapping({ ...table, identifier: text }, sourceKeys)),
  };
  const unitTest = {
    name,
    model: v.string(),
    description: text,
    config,
    given: list(mapping({ input: v.string(), ...fixture })),
    expect: mapping(fixture),
    overrides: v.nullish(mapping({ macros: config, vars: config, env_vars: config })),
  };
  const versions = list(mapping({ v: name, config, tests, data_tests: tests, columns: list(anyMapping) }));
  const sections = {
    models: list(mapping(strict ? table : { ...table, versions }, [...common, 'constraints', 'access', 'group'])),
    seeds: list(mapping(table, common)),
    snapshots: list(mapping({ ...table, relation: text }, common)),
    sources: list(mapping(source, sourceKeys)),
    data_tests: list(mapping({ name, description: text, config })),
    unit_tests: list(mapping(unitTest)),
  };
  return mapping(sections, ['version', 'macros', 'exposures', 'groups', 'anchors']);
}
