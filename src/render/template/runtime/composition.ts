import { didYouMean, fail } from '../../../diagnostics/index.js';
import { findFilter } from '../builtins/registry.js';
import type { Place, StatementOf } from '../syntax/nodes.js';
import type { Template } from '../syntax/template.js';
import { bindArguments, expectString, HostObject } from '../values/functions.js';
import { Tuple } from '../values/sequences.js';
import { Undefined } from '../values/undefined.js';
import { type Call, NO_KEYWORDS, TemplateObject, type Value } from '../values/value.js';
import { Activation, WrittenCall } from './activation.js';
import { evaluate } from './expressions.js';
import { Output } from './output.js';
import { type BlockVersion, Page, Scope } from './scope.js';
import { Routine, type Task } from './task.js';

/** Runs a whole template in `scope`, then the one it extends. `note` says in errors how it was reached. */
export function* executeTemplate(template: Template, scope: Scope, output: Output, note?: string): Task {
  const { activation, page } = scope;
  activation.budget.enter();
  try {
    for (const use of template.requiredFilters) {
      activation.place = use;
      findFilter(use.kind, use.name, activation.options);
    }
    if (!page.top) page.addBlocks(template);
    page.top = scope;
    if (page.blocks.size > 0) scope.variables.set('self', blocksOf(scope));
    yield* page.execute(template.body, scope, output);
    if (page.base) {
      const { template: base, tag } = page.base;
      page.base = undefined;
      yield executeTemplate(base, scope.child(activationFor(base, scope, tag)), output, 'extended here');
    }
    return null;
  } catch (thrown) {
    throw activation.locate(thrown, note);
  } finally {
    activation.budget.leave();
  }
}

function activationFor({ source }: Template, { activation }: Scope, tag: Place): Activation {
  return new Activation(
    source,
    activation.options,
    activation.budget,
    new WrittenCall([], NO_KEYWORDS, activation, tag),
  );
}

type Composition = StatementOf<'Include' | 'Import' | 'FromImport' | 'Extends' | 'Block'>;

/** The tags that put templates together. */
export function* executeComposition(node: Composition, scope: Scope, output: Output): Task<void> {
  const { page, activation } = scope;
  if (node.typename === 'Block') {
    const versions = page.blocks.get(node.name) ?? [];
    if (page.discards(output)) return;
    if (versions.length === 0) fail('a block cannot stand in a project macro');
    if (node.required && versions.length === 1) fail(`the required block "${node.name}" is not filled`);
    yield executeBlock(versions, node.scoped ? scope : (page.top ?? scope), output);
    return;
  }
  const wanted = yield* evaluate(node.template, scope);
  activation.place = node;
  const choices = wanted instanceof Tuple ? wanted.items : Array.isArray(wanted) ? wanted : [wanted];
  const names = choices.map((choice) => expectString(choice, "a template's name"));
  const found = yield* load(names, scope);
  if (!found) {
    if (node.typename === 'Include' && node.ignoreMissing) return;
    fail(`the template ${names.map((name) => `"${name}"`).join(' or ')} was not found`);
  }
  const { name, template } = found;
  if (node.typename === 'Extends') {
    if (page.base) fail('a template can extend only one other');
    page.base = { template, tag: node, output };
    page.addBlocks(template);
    return;
  }
  const inner = new Scope(
    activationFor(template, scope, node),
    new Page(page.execute, page.modules),
    node.withContext ? scope : undefined,
  );
  if (node.typename === 'Include') {
    yield executeTemplate(template, inner, output, 'included here');
    return;
  }
  let module = node.withContext ? undefined : page.modules.get(name);
  if (!module) {
    const text = new Output();
    yield executeTemplate(template, inner, text, 'imported here');
    module = new Module(inner, text.text);
    if (!node.withContext) page.modules.set(name, module);
  }
  for (const [alias, value] of importedValues(node, module, name, scope)) {
    scope.variables.set(alias, value);
    page.imported.set(alias, value);
  }
}

function* load(names: readonly string[], scope: Scope): Task<{ name: string; template: Template } | undefined> {
  for (const name of names) {
    let template: Template | undefined;
    const loading = scope.activation.options.loadTemplate?.(name);
    if (loading instanceof Promise) {
      yield loading.then((loaded) => {
        template = loaded;
        return null;
      });
    } else template = loading;
    if (template) return { name, template };
  }
  return undefined;
}

function importedValues(
  node: StatementOf<'Import' | 'FromImport'>,
  module: TemplateObject,
  file: string,
  scope: Scope,
) {
  if (node.typename === 'Import') return [[node.alias, module]] as const;
  return node.names.map(([name, alias]): [string, Value] => {
    const value = module.attribute(name);
    if (value !== undefined) return [alias, value];
    const hint = () => didYouMean(name, module.attributeNames());
    return [alias, new Undefined(`"${file}" defines no "${name}"`, scope.activation.options, hint)];
  });
}

/** An imported template: its top-level macros and variables. */
class Module extends TemplateObject {
  readonly typeName = 'module';

  constructor(
    private readonly scope: Scope,
    private readonly text: string,
  ) {
    super();
  }

  override attribute(name: string): Value | undefined {
    const value = this.scope.variables.get(name);
    return name.startsWith('_') || this.scope.page.imported.get(name) === value ? undefined : value;
  }

  override attributeNames(): Iterable<string> {
    return this.scope.variables.keys();
  }

  override str(): string {
    return this.text;
  }
}

/** Runs the first of a block's versions; `super()` runs the next. */
function* executeBlock([version, ...inherited]: readonly BlockVersion[], outer: Scope, output: Output): Task {
  if (!version) return fail('no parent template has this block');
  const { options, budget, origin } = outer.activation;
  const scope = outer.child(new Activation(version.template.source, options, budget, origin));
  scope.variables.set('super', new BlockReference(inherited, outer));
  budget.enter();
  try {
    yield* scope.page.execute(version.node.body, scope, output);
    return null;
  } catch (thrown) {
    throw scope.activation.locate(thrown);
  } finally {
    budget.leave();
  }
}

class BlockReference extends Routine {
  readonly typeName = 'block';

  constructor(
    private readonly versions: readonly BlockVersion[],
    private readonly outer: Scope,
  ) {
    super();
  }

  override attribute(name: string): Value | undefined {
    return name === 'super' ? new BlockReference(this.versions.slice(1), this.outer) : undefined;
  }

  *invoke(call: Call): Task {
    bindArguments('block', [], call);
    const output = new Output();
    yield* executeBlock(this.versions, this.outer, output);
    return output.text;
  }
}

/** The variable `self`. */
function blocksOf(scope: Scope): Value {
  return new HostObject('template', (name) => {
    const versions = scope.page.blocks.get(name);
    return versions && new BlockReference(versions, scope.page.top ?? scope);
  });
}
