import { didYouMean } from '../../../diagnostics/index.js';
import { GLOBALS } from '../builtins/globals.js';
import type { Body, NameNode, Place, StatementOf } from '../syntax/nodes.js';
import type { Template } from '../syntax/template.js';
import { Undefined } from '../values/undefined.js';
import type { TemplateObject, Value } from '../values/value.js';
import type { Activation } from './activation.js';
import type { Output } from './output.js';
import type { Task } from './task.js';

/** The variables of a file, a macro call, a loop pass or a block. Setting one never changes an outer scope. */
export class Scope {
  readonly variables = new Map<string, Value>();

  constructor(
    readonly activation: Activation,
    readonly page: Page,
    readonly parent?: Scope,
  ) {}

  child(activation = this.activation): Scope {
    return new Scope(activation, this.page, this);
  }

  read({ name, isLocal }: NameNode): Value {
    for (let scope: Scope | undefined = this; scope; scope = scope.parent) {
      const value = scope.variables.get(name);
      if (value !== undefined) return value;
    }
    const { options } = this.activation;
    const global = isLocal ? undefined : options.globals?.(name);
    if (global !== undefined) return global;
    const builtIn = isLocal ? undefined : GLOBALS.get(name);
    return builtIn ?? new Undefined(`"${name}" is undefined`, options, () => this.suggest(name));
  }

  private suggest(name: string): string | undefined {
    const names = [...(this.activation.options.globalNames?.() ?? []), ...GLOBALS.keys(), 'none', 'true', 'false'];
    for (let scope: Scope | undefined = this; scope; scope = scope.parent) names.unshift(...scope.variables.keys());
    const others = names.filter((other) => other !== name);
    return name === 'null' ? 'write none' : didYouMean(name, others);
  }
}

export interface BlockVersion {
  readonly node: StatementOf<'Block'>;
  readonly template: Template;
}

/** The state that a template shares with those it extends. */
export class Page {
  /** Each block's versions, from the most derived template to the base. */
  readonly blocks = new Map<string, BlockVersion[]>();
  /** Set by `extends`: the template to run next, and the output that only it may write to. */
  base: { readonly template: Template; readonly tag: Place; readonly output: Output } | undefined;
  /** Top-level names that came from imports, which a module does not pass on. */
  readonly imported = new Map<string, Value>();
  /** The top-level scope, which is all that a block sees. */
  top: Scope | undefined;

  constructor(
    /** Runs the statements of its macros and blocks. */
    readonly execute: (body: Body, scope: Scope, output: Output) => Task<unknown>,
    /** What was imported without context: it runs once in a rendering. */
    readonly modules = new Map<string, TemplateObject>(),
  ) {}

  discards(output: Output): boolean {
    return this.base?.output === output;
  }

  addBlocks(template: Template): void {
    for (const [name, node] of template.blocks) {
      this.blocks.set(name, [...(this.blocks.get(name) ?? []), { node, template }]);
    }
  }
}
