import { didYouMean, fail, SlsbError, type Span } from '../diagnostics/index.js';
import {
  type ConfigLayer,
  isHookKey,
  isMapping,
  locateText,
  type Project,
  type RenderSetting,
  readTarget,
  type TableProperties,
  type TargetSetting,
  type YamlValue,
} from '../project/index.js';
import { DATA_FUNCTIONS } from './context/data-functions.js';
import { NATIVE_FILTERS } from './context/filters.js';
import { envVarFunction, varFunction } from './context/variables.js';
import type { Environment, Inputs } from './environment.js';
import type { Scope } from './scope.js';
import {
  callValue,
  fromJs,
  HostFunction,
  hasTemplateSyntax,
  parseTemplate,
  type RenderOptions,
  renderValue,
  toJs,
} from './template/index.js';

const DEFAULT_URL = 'duckdb:///warehouse.duckdb';

export interface ChosenTarget extends TargetSetting {
  /** For a profile's output: its keys, rendered. */
  readonly output?: Readonly<Record<string, unknown>>;
}

/** Picks a target by name or URL. Only that one is rendered, so only its environment variables are needed. */
export async function chooseTarget(project: Project, inputs: Inputs, wanted?: string): Promise<ChosenTarget> {
  if (wanted?.includes('://')) return { name: 'default', url: wanted };
  const options = settingOptions(project, inputs);
  const render = (setting: YamlValue) => renderSetting(setting.value, setting.span, options);
  const { targets, defaultTarget, profile } = project;
  if (profile?.problem) throw new SlsbError(profile.problem);
  const name = wanted ?? (defaultTarget ? String(await render(defaultTarget)) : [...targets.keys()][0]);
  if (name === undefined) return { name: 'default', url: inputs.env.DATABASE_URL || DEFAULT_URL };
  const setting = targets.get(name);
  if (!setting) {
    const known = targets.size > 0 ? `the targets are ${[...targets.keys()].join(', ')}` : 'give a URL instead';
    const span = wanted === undefined ? defaultTarget?.span : undefined;
    fail(`unknown target "${name}"`, { span, hint: didYouMean(name, targets.keys()) ?? known });
  }
  const read = profile?.readOutput ?? readTarget;
  const chosen = { name, ...(await read(setting, render)) };
  const output = profile && (await render(setting));
  return isMapping(output) ? { ...chosen, output } : chosen;
}

/** Plain data from YAML, with each string in it rendered. One whole `{{ expression }}` keeps its type. */
export async function renderSetting(value: unknown, span: Span | undefined, options: RenderOptions): Promise<unknown> {
  if (typeof value === 'string') {
    if (!hasTemplateSyntax(value)) return value;
    return toJs(await renderValue(parseTemplate(locateText(value, span)), { ...options, filters: NATIVE_FILTERS }));
  }
  if (Array.isArray(value)) return Promise.all(value.map((item) => renderSetting(item, span, options)));
  if (!isMapping(value)) return value;
  const entries = Object.entries(value).map(async ([key, item]) => [key, await renderSetting(item, span, options)]);
  return Object.fromEntries(await Promise.all(entries));
}

/** A layer from YAML with its templates rendered. Hooks stay templates until their node is known. */
export async function renderLayer(layer: ConfigLayer, scope: () => Scope): Promise<ConfigLayer> {
  if (!layer.templated || !holdsTemplate(layer.values)) return layer;
  const options = layer.early ? earlyOptions(scope()) : scope().options();
  const entries = Object.entries(layer.values).map(async ([key, value]) => [
    key,
    isHookKey(key) || key === 'sql_header' ? value : await renderSetting(value, layer.spanOf(key), options),
  ]);
  return { ...layer, values: Object.fromEntries(await Promise.all(entries)), templated: false };
}

/** Renders the names and types of columns, which may differ from target to target. */
export async function withRenderedColumns<Table extends TableProperties>(table: Table, scope: Scope): Promise<Table> {
  if (!table.columns.some(({ name, dataType }) => holdsTemplate([name, dataType]))) return table;
  const columns = table.columns.map(async (column) => {
    const text = async (key: string) => (await scope.render(column.entry.get(key).text())).text.trim();
    return { ...column, name: await text('name'), dataType: (await text('data_type')) || undefined };
  });
  return { ...table, columns: await Promise.all(columns) };
}

/** As in dbt, a default given to `var` wins over the project's variables. Without one, dbt would refuse. */
function earlyOptions(scope: Scope): RenderOptions {
  const usual = scope.options();
  const given = varFunction([scope.environment.vars], () => usual);
  const variable = new HostFunction('var', (call) => {
    const hasDefault = call.args.length + call.kwargs.size > 1;
    return callValue(hasDefault ? given : (scope.builtIn('var') ?? null), call.args, call.kwargs, call);
  });
  return { ...usual, globals: (name) => (name === 'var' ? variable : usual.globals?.(name)) };
}

function holdsTemplate(value: unknown): boolean {
  if (typeof value === 'string') return hasTemplateSyntax(value);
  return typeof value === 'object' && value !== null && Object.values(value).some(holdsTemplate);
}

/** Settings are read before there is a target, so they see only variables. */
export function settingOptions(project: Pick<Project, 'vars'>, inputs: Inputs): RenderOptions {
  const names = new Map([
    ...DATA_FUNCTIONS,
    ...inputs.settingNames,
    ['env_var', envVarFunction(inputs)],
    ['var', varFunction([inputs.vars, project.vars], () => options)],
  ]);
  const options: RenderOptions = { globals: (name) => names.get(name), globalNames: () => names.keys() };
  return options;
}

/** Renders the settings that are needed to find the project's files, and so cannot see its own variables. */
export function earlySettingRenderer(inputs: Inputs): RenderSetting {
  return ({ value, span }) => renderSetting(value, span, settingOptions({ vars: {} }, inputs));
}

/** The project's selectors.yml, rendered. */
export function namedSelectors(environment: Environment) {
  const usual = settingOptions(environment.project, environment);
  const globals = (name: string) => (name === 'target' ? fromJs(environment.target) : usual.globals?.(name));
  const render = ({ value, span }: YamlValue) => renderSetting(value, span, { ...usual, globals });
  const selectors = (environment.project.selectors ?? []).map(async (entry) => ({
    name: String(entry.get('name').value),
    isDefault: (await render(entry.get('default'))) === true,
    definition: await render(entry.get('definition')),
    span: entry.span,
  }));
  return Promise.all(selectors);
}
