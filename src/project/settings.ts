import * as v from 'valibot';
import { SlsbError, type SourceFile } from '../diagnostics/index.js';
import {
  DEFAULT_KINDS,
  type DefaultCode,
  type Project,
  type RenderSetting,
  type RunHook,
  type TargetSetting,
} from './project.js';
import { anyMapping, mappingOf, validate } from './validate.js';
import { isMapping, YamlValue } from './yaml.js';

export const SETTINGS_FILE = 'slsb.yml';

const strings = v.nullish(v.union([v.string(), v.array(v.string())]));
const threads = v.nullish(v.pipe(v.number(), v.integer('must be a whole number'), v.minValue(1, 'must be 1 or more')));
const code = v.nullish(mappingOf({ before: strings, after: strings }));
const target = v.union([
  v.string(),
  mappingOf({ url: v.string(), schema: v.nullish(v.string()), threads, options: v.nullish(anyMapping) }),
]);

export const dispatchSchema = v.nullish(
  v.array(mappingOf({ macro_namespace: v.string(), search_order: v.array(v.string()) })),
);

const settingsSchema = mappingOf({
  name: v.nullish(v.string()),
  target: v.nullish(v.string()),
  targets: v.nullish(v.pipe(anyMapping, v.record(v.string(), target))),
  threads,
  python: v.nullish(v.string()),
  vars: v.nullish(anyMapping),
  libraries: strings,
  extensions: v.nullish(v.boolean()),
  dispatch: dispatchSchema,
  source_functions: v.nullish(anyMapping),
  'on-run-start': strings,
  'on-run-end': strings,
  defaults: v.nullish(mappingOf(Object.fromEntries(DEFAULT_KINDS.map((kind) => [kind, code])))),
});

type Settings = Pick<
  Project,
  'name' | 'targets' | 'defaultTarget' | 'threads' | 'vars' | 'onRunStart' | 'onRunEnd' | 'defaults' | 'sourceFunctions'
> &
  Pick<Project, 'dispatch' | 'isUnnamed' | 'python'> & {
    readonly libraries: readonly YamlValue[];
    readonly extensions: boolean | undefined;
  };

/** Reads slsb.yml. Throws all of its errors at once. */
export function readSettings(file: SourceFile, defaultName: string): Settings {
  const yaml = YamlValue.parse(file);
  const problems = validate(v.pipe(anyMapping, settingsSchema), yaml);
  if (problems.length > 0) throw new SlsbError(problems);
  const name = yaml.get('name').string() ?? defaultName;
  const kinds = yaml.get('defaults').entries();
  return {
    name,
    isUnnamed: yaml.get('name').string() === undefined,
    targets: new Map(yaml.get('targets').entries()),
    defaultTarget: yaml.get('target').exists ? yaml.get('target') : undefined,
    threads: v.parse(threads, yaml.get('threads').value) ?? undefined,
    python: yaml.get('python').string(),
    vars: yaml.get('vars').variables(),
    libraries: yaml.get('libraries').items(),
    extensions: v.parse(v.nullish(v.boolean()), yaml.get('extensions').value) ?? undefined,
    dispatch: readDispatch(yaml.get('dispatch')),
    sourceFunctions: new Map(yaml.get('source_functions').entries()),
    onRunStart: readRunHooks(yaml.get('on-run-start'), name),
    onRunEnd: readRunHooks(yaml.get('on-run-end'), name),
    defaults: Object.fromEntries(kinds.map(([kind, value]) => [kind, defaultCode(value)])),
  };
}

export function readRunHooks(hooks: YamlValue, packageName: string): RunHook[] {
  return statements(hooks).map((template) => ({ package: packageName, template }));
}

export function readDispatch(entries: YamlValue): Project['dispatch'] {
  const searchOrder = (entry: YamlValue) =>
    entry
      .get('search_order')
      .items()
      .map(({ value }) => String(value));
  return new Map(entries.items().map((entry) => [String(entry.get('macro_namespace').value), searchOrder(entry)]));
}

function defaultCode(value: YamlValue): DefaultCode {
  return { before: statements(value.get('before')), after: statements(value.get('after')) };
}

function statements(value: YamlValue) {
  return value.items().map((item) => item.text());
}

/** One of the `targets`: a URL, or a mapping that holds one. */
export async function readTarget(setting: YamlValue, render: RenderSetting): Promise<Omit<TargetSetting, 'name'>> {
  const rendered = await render(setting);
  if (!isMapping(rendered)) return { url: String(rendered), span: setting.span };
  return {
    url: String(rendered.url),
    schema: rendered.schema ? String(rendered.schema) : undefined,
    threads: rendered.threads ? Number(rendered.threads) : undefined,
    options: isMapping(rendered.options) ? rendered.options : undefined,
    span: setting.get('url').span,
  };
}
