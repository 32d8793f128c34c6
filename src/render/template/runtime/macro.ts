import { didYouMean, fail } from '../../../diagnostics/index.js';
import { MacroReturn } from '../builtins/globals.js';
import type { MacroNode } from '../syntax/nodes.js';
import { Dict } from '../values/dict.js';
import { Tuple } from '../values/sequences.js';
import { Undefined } from '../values/undefined.js';
import type { Call, Value } from '../values/value.js';
import { Activation } from './activation.js';
import { evaluate } from './expressions.js';
import { Output } from './output.js';
import type { Scope } from './scope.js';
import { Routine, type Task } from './task.js';

/** A macro, or the body of a call block, with the scope that it was defined in. */
export class Macro extends Routine {
  readonly typeName = 'macro';

  constructor(
    private readonly node: MacroNode,
    private readonly closure: Scope,
  ) {
    super();
  }

  override attribute(name: string): Value | undefined {
    const { parameters, accepts } = this.node;
    if (name === 'name') return this.node.name ?? null;
    if (name === 'arguments') return new Tuple(parameters.map((parameter) => parameter.name));
    if (name === 'caller') return accepts.has(name);
    return name === 'catch_kwargs' || name === 'catch_varargs' ? accepts.has(name.slice('catch_'.length)) : undefined;
  }

  override repr(inner: (value: Value) => string): string {
    return `<Macro ${this.node.name === undefined ? 'anonymous' : inner(this.node.name)}>`;
  }

  *invoke(call: Call): Task {
    const { name, body } = this.node;
    const { source, options, origin } = this.closure.activation;
    const activation = new Activation(source, options, call.budget, name === undefined ? origin : call);
    activation.place = this.node;
    const scope = this.closure.child(activation);
    const omitted = this.bind(call, scope);
    call.budget.enter();
    try {
      for (const { name, fallback } of omitted)
        if (fallback) scope.variables.set(name, yield* evaluate(fallback, scope));
      const output = new Output();
      yield* scope.page.execute(body, scope, output);
      return output.text;
    } catch (thrown) {
      if (name === undefined) throw activation.locate(thrown);
      if (thrown instanceof MacroReturn) return thrown.value;
      throw activation.locate(thrown, `in this call of "${name}"`);
    } finally {
      call.budget.leave();
    }
  }

  /** Sets the parameters in `scope`, and gives those that the call left out. */
  private bind({ args, kwargs }: Call, { variables, activation }: Scope): MacroNode['parameters'] {
    const { name: macroName = 'caller', parameters, accepts } = this.node;
    const unused = kwargs.size > 0 ? new Map(kwargs) : undefined;
    const take = (name: string) => (unused?.delete(name) ? kwargs.get(name) : undefined);
    const absent = (reason: string) => new Undefined(reason, activation.options);
    const omitted = parameters.filter(({ name }, index) => {
      const value = index < args.length ? args[index] : take(name);
      variables.set(name, value === undefined ? absent(`the argument "${name}" was not given`) : value);
      return value === undefined;
    });
    const takes = (special: string) => accepts.has(special) && !variables.has(special);
    if (takes('caller')) variables.set('caller', take('caller') ?? absent('the macro was not used with {% call %}'));
    if (takes('kwargs')) variables.set('kwargs', new Dict(unused));
    else for (const keyword of unused?.keys() ?? []) this.refuseKeyword(macroName, keyword);
    if (takes('varargs')) variables.set('varargs', new Tuple(args.slice(parameters.length)));
    else if (args.length > parameters.length) {
      fail(`the macro "${macroName}" takes at most ${parameters.length} argument(s), but got ${args.length}`);
    }
    return omitted;
  }

  private refuseKeyword(macroName: string, keyword: string): never {
    const names = this.node.parameters.map(({ name }) => name);
    if (names.includes(keyword)) fail(`the macro "${macroName}" got two values for argument "${keyword}"`);
    if (keyword === 'caller') fail(`the macro "${macroName}" never calls caller(), so it takes no {% call %} block`);
    return fail(`the macro "${macroName}" takes no argument "${keyword}"`, { hint: didYouMean(keyword, names) });
  }
}
