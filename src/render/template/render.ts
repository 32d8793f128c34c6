import { fail, type MappedText } from '../../diagnostics/index.js';
import { MacroReturn } from './builtins/globals.js';
import { Budget } from './limits.js';
import type { RenderOptions } from './options.js';
import { Activation } from './runtime/activation.js';
import { executeTemplate } from './runtime/composition.js';
import { evaluate } from './runtime/expressions.js';
import { MappedOutput, ValueOutput } from './runtime/output.js';
import { Page, Scope } from './runtime/scope.js';
import { execute } from './runtime/statements.js';
import { runTask, type Task } from './runtime/task.js';
import type { StatementOf } from './syntax/nodes.js';
import { parseExpression, type Template } from './syntax/template.js';
import { Convertible, plain } from './values/markup.js';
import { Undefined } from './values/undefined.js';
import {
  type Awaitable,
  type Call,
  type Keywords,
  NO_KEYWORDS,
  TemplateObject,
  typeName,
  type Value,
} from './values/value.js';

/** Literal text maps verbatim to the source, and each tag's output to that tag. One final newline is dropped. */
export async function renderTemplate(template: Template, options: RenderOptions = {}): Promise<MappedText> {
  const output = new MappedOutput();
  await runTask(outsideMacros(executeTemplate(template, topScope(template, options), output)));
  return output.finish();
}

/** The native value of a template that is exactly one `{{ expression }}`, or prints just a `Convertible`; else its text. */
export async function renderValue(template: Template, options: RenderOptions = {}): Promise<Value> {
  const [only, other] = template.body;
  const scope = topScope(template, options);
  if (only?.typename === 'Output' && !other) return runTask(outsideMacros(evaluateAlone(only, scope)));
  const output = new ValueOutput();
  await runTask(outsideMacros(executeTemplate(template, scope, output)));
  const [printed] = output.values;
  return output.values.length === 1 && printed instanceof Convertible ? printed.convert() : output.text;
}

/** The value of an expression written without braces. */
export async function evaluateExpression(source: MappedText, options: RenderOptions = {}): Promise<Value> {
  return renderValue(parseExpression(source), options);
}

/** Calls a macro or function. A host function passes its own call as `from`, to share its place and limits. */
export function callValue(
  callee: Value,
  args: readonly Value[] = [],
  kwargs: Keywords = NO_KEYWORDS,
  from?: Call,
): Awaitable<Value> {
  if (!(callee instanceof TemplateObject) || !callee.call) return fail(`'${typeName(callee)}' object is not callable`);
  const budget = from?.budget ?? new Budget();
  return callee.call({ args, kwargs, budget, span: from?.span, outermostSpan: from?.outermostSpan });
}

function topScope({ source }: Template, options: RenderOptions): Scope {
  return new Scope(new Activation(source, options, new Budget(), undefined), new Page(execute));
}

function* evaluateAlone(node: StatementOf<'Output'>, scope: Scope): Task {
  try {
    scope.activation.place = node;
    const value = yield* evaluate(node.value, scope);
    // An undefined result counts as printed, so strict mode refuses it.
    if (value instanceof Undefined) value.str();
    return value instanceof Convertible ? value.convert() : plain(value);
  } catch (thrown) {
    throw scope.activation.locate(thrown);
  }
}

function* outsideMacros(task: Task): Task {
  try {
    return yield* task;
  } catch (thrown) {
    if (thrown instanceof MacroReturn) fail('return() can be used only in a macro', { span: thrown.call.span });
    throw thrown;
  }
}
