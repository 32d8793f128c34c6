import type { MappedText, Span } from '../../diagnostics/index.js';
import { Budget } from './limits.js';
import type { RenderOptions } from './options.js';
import { Activation } from './runtime/activation.js';
import { executeTemplate } from './runtime/composition.js';
import { Macro } from './runtime/macro.js';
import { Output } from './runtime/output.js';
import { Page, Scope } from './runtime/scope.js';
import { execute } from './runtime/statements.js';
import { Routine, type Task } from './runtime/task.js';
import type { MacroNode } from './syntax/nodes.js';
import { type DefinitionKind, type Outline, outlineFile } from './syntax/outline.js';
import { parseDefinition, parseTemplate, type Template, withUnixLineEnds } from './syntax/template.js';
import type { Call, TemplateObject, Value } from './values/value.js';

export type { DefinitionKind };

export interface Definition {
  readonly kind: DefinitionKind;
  /** As written: a test has no `test_` prefix. */
  readonly name: string;
  /** The opening tag. */
  readonly span: Span | undefined;
  /** The text between the tags. */
  readonly body: MappedText;
  /** A materialization's adapter, or `default`. */
  readonly adapter: string;
  /** The parameters' names. Parses the definition, once. */
  parameters(): readonly string[];
  /** A macro whose free names come from `options.globals`. Cheap: the body is parsed once, at its first call. */
  bind(options: RenderOptions): TemplateObject;
}

/**
 * A file's definitions, found without parsing their bodies. With `shared`, macros see the file's top-level `set` and
 * imports; dbt ignores those.
 */
export function listDefinitions(written: MappedText, topLevel: 'shared' | 'ignored' = 'ignored'): Definition[] {
  const source = withUnixLineEnds(written);
  const { outlines, hasOtherTags } = outlineFile(source);
  const prelude =
    topLevel === 'shared' && hasOtherTags
      ? new Prelude(parseTemplate(source.edit(outlines.map(({ start, end }) => ({ start, end, text: '' })))))
      : undefined;
  return outlines.map((outline) => new LazyDefinition(source, outline, prelude));
}

/** A macro file without its definitions. It runs once for each set of options. */
class Prelude {
  private readonly scopes = new WeakMap<RenderOptions, Scope>();

  constructor(private readonly template: Template) {}

  *scopeFor(options: RenderOptions, call: Call): Task<Scope> {
    const known = this.scopes.get(options);
    if (known) return known;
    const scope = new Scope(new Activation(this.template.source, options, call.budget, call), new Page(execute));
    // Known before it runs, since it may call the file's own macros.
    this.scopes.set(options, scope);
    try {
      yield executeTemplate(this.template, scope, new Output(), 'needed by this call');
      return scope;
    } catch (thrown) {
      this.scopes.delete(options);
      throw thrown;
    }
  }
}

class LazyDefinition implements Definition {
  readonly kind: DefinitionKind;
  readonly name: string;
  readonly adapter: string;
  private parsed: MacroNode | undefined;

  constructor(
    readonly source: MappedText,
    private readonly outline: Outline,
    readonly prelude: Prelude | undefined,
  ) {
    ({ kind: this.kind, name: this.name, adapter: this.adapter } = outline);
  }

  get span(): Span | undefined {
    return this.source.spanOf(this.outline.tag.start, this.outline.tag.end);
  }

  get body(): MappedText {
    return this.source.slice(this.outline.body.start, this.outline.body.end);
  }

  get node(): MacroNode {
    this.parsed ??= parseDefinition(this.source, this.outline);
    return this.parsed;
  }

  parameters(): readonly string[] {
    return this.node.parameters.map(({ name }) => name);
  }

  bind(options: RenderOptions): TemplateObject {
    return new BoundDefinition(this, options);
  }
}

class BoundDefinition extends Routine {
  readonly typeName = 'macro';

  constructor(
    private readonly definition: LazyDefinition,
    private readonly options: RenderOptions,
  ) {
    super();
  }

  override attribute(name: string): Value | undefined {
    return this.macro().attribute(name);
  }

  override repr(inner: (value: Value) => string): string {
    return this.macro().repr(inner);
  }

  /** Each look-up of a name binds its macro anew. */
  override equals(other: Value): boolean {
    return other instanceof BoundDefinition && other.definition === this.definition;
  }

  override hashKey(): unknown {
    return this.definition;
  }

  *invoke(call: Call): Task {
    const { prelude } = this.definition;
    return yield* this.macro(prelude && (yield* prelude.scopeFor(this.options, call))).invoke(call);
  }

  private macro(outer?: Scope): Macro {
    const { node, source } = this.definition;
    const activation = new Activation(source, this.options, new Budget(), undefined);
    return new Macro(node, new Scope(activation, new Page(execute), outer));
  }
}
