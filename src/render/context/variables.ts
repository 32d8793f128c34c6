import { didYouMean, fail, MappedText } from '../../diagnostics/index.js';
import { isMapping, type Project } from '../../project/index.js';
import type { Inputs } from '../environment.js';
import {
  expectString,
  fromJs,
  hasTemplateSyntax,
  hostFunction,
  parseTemplate,
  type RenderOptions,
  renderTemplate,
  type Value,
} from '../template/index.js';
import { ClassObject } from './members.js';

type Variables = Readonly<Record<string, unknown>>;
const DEEPEST_VAR = 50;

/** What the settings give a package's nodes, strongest first. Variables under a package's name are for it alone. */
export function variablesOf(project: Project, packageName: string): Variables[] {
  const scoped = (vars: Variables = {}) => {
    const own = Object.hasOwn(vars, packageName) ? vars[packageName] : undefined;
    return isMapping(own) ? [own, vars] : [vars];
  };
  return [...scoped(project.vars), ...scoped(project.packages.get(packageName)?.vars)];
}

/**
 * `var`, over sets of variables of which the first wins. A value that is a template is rendered with `options`.
 * Where `canWait` holds, a missing variable is none for now.
 */
export function varFunction(sets: readonly Variables[], options: () => RenderOptions, canWait = () => false): Value {
  let depth = 0;
  const setOf = (name: string) => sets.find((candidate) => Object.hasOwn(candidate, name));
  const lookUp = hostFunction('var', ['name', 'default?'], ([given, fallback], call) => {
    const name = expectString(given, 'the name in var()');
    const set = setOf(name);
    if (!set) {
      if (fallback !== undefined) return fallback;
      if (canWait()) return null;
      const hint = didYouMean(name, sets.flatMap(Object.keys));
      return fail(`the variable "${name}" is not set`, {
        hint: hint ?? `set it under vars, pass --vars '{${name}: …}', or give a default: var('${name}', …)`,
      });
    }
    const value = set[name];
    if (typeof value !== 'string' || !hasTemplateSyntax(value)) return fromJs(value);
    if (++depth > DEEPEST_VAR) fail(`the variable "${name}" refers to itself`);
    return renderTemplate(parseTemplate(MappedText.generated(value, call.span)), options())
      .then(({ text }) => text)
      .finally(() => depth--);
  });
  const hasVar = () => hostFunction('has_var', ['name'], ([name]) => setOf(expectString(name)) !== undefined);
  return new ClassObject(lookUp, { has_var: hasVar }, 'function');
}

export function envVarFunction({ env, secrets }: Inputs, overrides: Variables = {}): Value {
  return hostFunction('env_var', ['var', 'default?'], ([given, fallback]) => {
    const name = expectString(given, 'the name in env_var()');
    const set = [overrides, env].find((candidate) => Object.hasOwn(candidate, name) && candidate[name] !== undefined);
    if (set) {
      secrets.addIfSecret(name, String(set[name]));
      return String(set[name]);
    }
    if (fallback !== undefined) return fallback;
    const hint = `export it, or give a default: env_var('${name}', …)`;
    return fail(`the environment variable ${name} is not set`, { hint });
  });
}
