import { fail, type Span } from '../../diagnostics/index.js';
import { isMapping, mergeLayers } from '../../project/index.js';
import type { Scope } from '../scope.js';
import { type Call, fromJs, hasTemplateSyntax, str, TemplateObject, toJs, type Value } from '../template/index.js';
import { type Members, memberOf, methodsOf } from './members.js';

/** `config`: called to set keys, and asked with `get` and `require`. */
export class ConfigValue extends TemplateObject {
  readonly typeName = 'config';

  constructor(private readonly scope: Scope) {
    super();
  }

  override call({ args, kwargs, outermostSpan }: Call): Value {
    const [positional, extra] = args.map(toJs);
    if (extra !== undefined || (positional !== undefined && !isMapping(positional))) {
      fail('config() takes keyword arguments', { hint: "such as config(materialized='view')" });
    }
    const keywords = [...kwargs].map(([key, value]) => [key, toJs(value)]);
    return set(this.scope, { ...positional, ...Object.fromEntries(keywords) }, outermostSpan);
  }

  override attribute(name: string): Value | undefined {
    return memberOf(MEMBERS, this.scope, name);
  }

  override attributeNames(): string[] {
    return Object.keys(MEMBERS);
  }
}

/** The subject's config so far. Where a value is still a template, the subject is rendered again once it is not. */
export function configSoFar(scope: Scope): Record<string, unknown> {
  const { subject, findings, rules } = scope;
  const materialized = subject.kind === 'model' ? rules.defaultMaterialization : subject.kind;
  return { enabled: true, materialized, tags: [], meta: {}, ...mergeLayers([...subject.layers, ...findings.layers]) };
}

function set({ findings }: Scope, values: Record<string, unknown>, call: Span | undefined): Value {
  findings.layers.push({ values, templated: false, spanOf: (key) => fromKey(key, call) });
  return '';
}

function get(scope: Scope, key: Value, within?: string): Value {
  const all = configSoFar(scope);
  const values = within ? all[within] : all;
  const value = isMapping(values) && Object.hasOwn(values, str(key)) ? values[str(key)] : null;
  if (mayBeTemplate(value)) scope.findings.dynamic = true;
  return fromJs(value);
}

function mayBeTemplate(value: unknown): boolean {
  if (typeof value === 'string') return hasTemplateSyntax(value);
  return typeof value === 'object' && value !== null && Object.values(value).some(mayBeTemplate);
}

const method = methodsOf<Scope>();
const getter = (within?: string) =>
  method(['name', 'default?', 'validator?'], (scope, [key, fallback = null]) => get(scope, key, within) ?? fallback);
const requirer = (within?: string) =>
  method(
    ['name', 'validator?'],
    (scope, [key]) => get(scope, key, within) ?? fail(`the config key "${str(key)}" is required`),
  );

const MEMBERS: Members<Scope> = {
  get: getter(),
  require: requirer(),
  meta_get: getter('meta'),
  meta_require: requirer('meta'),
  set: method(['name', 'value'], (scope, [key, value], call) =>
    set(scope, { [str(key)]: toJs(value) }, call.outermostSpan),
  ),
  persist_relation_docs: method([], (scope) => get(scope, 'relation', 'persist_docs') ?? false),
  persist_column_docs: method([], (scope) => get(scope, 'columns', 'persist_docs') ?? false),
  model: (scope) => scope.builtIn('model'),
};

/** From the key on, so that an error starts at it and a hook's text can be found after it. */
function fromKey(key: string, call: Span | undefined): Span | undefined {
  const start = call?.file.text.indexOf(key, call.start) ?? -1;
  return call && start !== -1 ? { file: call.file, start, end: call.file.text.length } : call;
}
