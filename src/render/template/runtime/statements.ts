import { fail } from '../../../diagnostics/index.js';
import { Namespace } from '../builtins/globals.js';
import type { Body, Statement, StatementOf, Target } from '../syntax/nodes.js';
import { chargeFor } from '../values/cost.js';
import { expectString } from '../values/functions.js';
import { str } from '../values/printing.js';
import { truthy, unpack } from '../values/protocols.js';
import type { Call, Value } from '../values/value.js';
import { executeComposition } from './composition.js';
import { applyFilter, evaluate, evaluateCall, immediate } from './expressions.js';
import { Loop } from './loop.js';
import { Macro } from './macro.js';
import { Output } from './output.js';
import type { Scope } from './scope.js';
import type { Task } from './task.js';

/** Why a body ended early. */
type Jump = 'Break' | 'Continue' | undefined;

export function* execute(body: Body, scope: Scope, output: Output): Task<Jump> {
  const { activation } = scope;
  activation.budget.touchItems(body.length);
  for (const node of body) {
    activation.place = node;
    if (node.typename === 'TemplateData' || node.typename === 'Output') {
      if (scope.page.discards(output)) continue;
      if (node.typename === 'TemplateData') output.write(activation.source, node);
      else {
        const value = immediate(node.value, scope) ?? (yield* evaluate(node.value, scope));
        activation.place = 'start' in node.value ? node.value : node;
        output.write(
          activation.source,
          node,
          typeof value === 'string' ? value : chargeFor(str(value), activation.budget),
          value,
        );
      }
    } else {
      const jump = yield* executeTag(node, scope, output);
      if (jump) return jump;
    }
  }
  return undefined;
}

type Tag = Exclude<Statement, { typename: 'TemplateData' | 'Output' }>;

function* executeTag(node: Tag, scope: Scope, output: Output): Task<Jump> {
  switch (node.typename) {
    case 'If':
      for (const branch of node.branches) {
        scope.activation.place = branch;
        if (truthy(yield* evaluate(branch.condition, scope))) return yield* execute(branch.body, scope, output);
      }
      return node.otherwise.length > 0 ? yield* execute(node.otherwise, scope, output) : undefined;
    case 'For':
      return yield* executeLoop(node, yield* evaluate(node.items, scope), scope, output, 0);
    case 'Set':
      assign(node.target, yield* evaluate(node.value, scope), scope);
      break;
    case 'Do':
      yield* evaluate(node.value, scope);
      break;
    case 'Break':
    case 'Continue':
      return node.typename;
    case 'Macro':
      scope.variables.set(node.name, new Macro(node.macro, scope));
      break;
    case 'CallBlock': {
      const result = yield* evaluateCall(node.call, scope, new Macro(node.caller, scope));
      output.write(scope.activation.source, node, expectString(result, 'the result of a call block'));
      break;
    }
    case 'Capture':
      return yield* executeCapture(node, scope, output);
    case 'With': {
      const inner = scope.child();
      for (const [target, value] of node.bindings) assign(target, yield* evaluate(value, scope), inner);
      return yield* execute(node.body, inner, output);
    }
    default:
      yield* executeComposition(node, scope, output);
  }
  return undefined;
}

function assign(target: Target, value: Value, scope: Scope): void {
  if (target.typename === 'Symbol') {
    scope.variables.set(target.name, value);
    return;
  }
  scope.activation.place = target;
  if (target.typename === 'Unpack') {
    const values = unpack(value, target.items.length);
    for (const [index, item] of target.items.entries()) assign(item, values[index] ?? null, scope);
    return;
  }
  const namespace = scope.read(target.namespace);
  if (!(namespace instanceof Namespace)) {
    fail('only a namespace has attributes that can be set', {
      hint: `create it with {% set ${target.namespace.name} = namespace() %}`,
    });
  }
  namespace.fields.set(target.name, value);
}

/** A `set` block or a `filter` block. */
function* executeCapture(node: StatementOf<'Capture'>, scope: Scope, output: Output): Task<Jump> {
  const inner = scope.child();
  const captured = new Output();
  const jump = yield* execute(node.body, inner, captured);
  if (jump) return jump;
  let value: Value = captured.text;
  for (const use of node.filters) value = yield* applyFilter(use, value, inner);
  if (node.target) assign(node.target, value, scope);
  else output.write(scope.activation.source, node, expectString(value, 'the result of a filter block'));
  return undefined;
}

function* executeLoop(node: StatementOf<'For'>, items: Value, scope: Scope, output: Output, depth: number): Task<Jump> {
  const { target, filter } = node;
  const { activation } = scope;
  const scopeWith = (item: Value) => {
    const inner = scope.child();
    assign(target, item, inner);
    return inner;
  };
  activation.place = node;
  const loop = new Loop(items, {
    budget: activation.budget,
    depth,
    accepts: filter && ((item) => evaluate(filter, scopeWith(item))),
    recurse: node.recursive ? (children, call) => recurse(node, children, scope, depth + 1, call) : undefined,
  });
  // In Jinja, `else` runs unless some pass reached the end of the body, so also when each one jumped out.
  let completed = false;
  for (let item = yield* loop.advance(); item !== undefined; item = yield* loop.advance()) {
    const inner = scopeWith(item);
    inner.variables.set('loop', loop);
    const jump = yield* execute(node.body, inner, output);
    if (jump === 'Break') break;
    completed ||= jump === undefined;
    activation.place = node;
  }
  return completed ? undefined : yield* execute(node.otherwise, scope.child(), output);
}

function* recurse(node: StatementOf<'For'>, items: Value, scope: Scope, depth: number, { budget }: Call): Task {
  const output = new Output();
  budget.enter();
  try {
    yield* executeLoop(node, items, scope, output, depth);
    return output.text;
  } finally {
    budget.leave();
  }
}
