import { describe, expect, test } from 'vitest';
import { fail, positionOf } from '../../src/diagnostics/index.js';
import {
  callValue,
  evaluateExpression,
  fromJs,
  HostFunction,
  HostObject,
  hasTemplateSyntax,
  hostFunction,
  parseTemplate,
  renderTemplate,
  renderValue,
  repr,
  str,
  TemplateObject,
  toJs,
  type Value,
} from '../../src/render/template/index.js';
import { failure, globalsOf, render, source } from './harness.js';

const later = hostFunction('later', ['value'], async ([value]) => value);

test('literal text maps to itself, and output to its tag', async () => {
  const text = "select\n{% for c in ['a', 'b'] %}{{ c ~ c }}, {% endfor %}\nfrom t\n";
  const rendered = await renderTemplate(parseTemplate(source(text)));
  const origin = (part: string) => {
    const span = rendered.spanOf(rendered.text.indexOf(part), rendered.text.indexOf(part) + part.length);
    return [positionOf(span).line, text.slice(span.start, span.end)];
  };
  expect(rendered.text).toBe('select\naa, bb, \nfrom t');
  expect([origin('bb'), origin('from')]).toEqual([
    [2, '{{ c ~ c }}'],
    [3, 'from'],
  ]);
});

test('a template is reusable', async () => {
  const template = parseTemplate(source('{% set xs = [] %}{% do xs.append(n) %}{{ xs }}'));
  const texts = await Promise.all([1, 2].map((n) => renderTemplate(template, globalsOf({ n }))));
  expect(texts.map(String)).toEqual(['[1]', '[2]']);
});

test('native values', async () => {
  const valueFor = async (text: string) => toJs(await renderValue(parseTemplate(source(text))));
  expect(await valueFor("{{ {'a': (1, 2.5, none)} }}")).toEqual({ a: [1, 2.5, null] });
  expect(await valueFor('{{ 1 }}{{ 2 }}')).toBe('12');
  await expect(valueFor('{{ typo }}')).rejects.toThrow('"typo" is undefined');
  expect(await evaluateExpression(source('n * 2'), globalsOf({ n: 4 }))).toBe(8n);
  await expect(evaluateExpression(source('1 }}'))).rejects.toThrow('unexpected "}"');
  expect(['{a}', '{# a #}'].map(hasTemplateSyntax)).toEqual([false, true]);
  expect(repr(fromJs({ a: [1, 1.5, undefined], b: new Map([[2, true]]) }))).toBe(
    "{'a': [1, 1.5, None], 'b': {2: True}}",
  );
});

describe('a host function', () => {
  test.each([
    ['{% macro m(a=later(1)) %}{{ a }}{{ later(2) }}{% endmacro %}{{ m()|replace(later(1), 3) }}', '32'],
    [
      '{% for x in later([1, 2, 3]) if later(x) != 2 %}{{ x }}{{ loop.last }}{{ loop.length }}{% endfor %}',
      '1False23True2',
    ],
    ['{% set x %}{{ later(1) }}{% endset %}{% if later(x) %}{{ {later(x): later(none)} }}{% endif %}', "{'1': None}"],
  ])('is awaited in %s', async (template, expected) => {
    expect(await render(template, globalsOf({ later }))).toBe(expected);
  });

  test('binds arguments as Python does', async () => {
    const f = hostFunction('f', ['a', 'b?', '*rest', '**more'], ([a, b = 'default', rest, more]) => [
      a,
      b,
      rest,
      fromJs(more),
    ]);
    const g = hostFunction('g', ['name'], ([name]) => name);
    const options = globalsOf({ f, g });
    expect(await render('{{ f(1) }} {{ f(b=none, a=1, z=2) }} {{ f(1, 2, 3) }}', options)).toBe(
      "[1, 'default', [], {}] [1, None, [], {'z': 2}] [1, 2, [3], {}]",
    );
    const errors = await Promise.all(
      ['g()', 'g(1, 2)', 'g(1, name=2)', 'g(nme=1)'].map((call) => failure(`{{ ${call} }}`, options)),
    );
    expect(errors.map(({ message }) => message)).toEqual([
      'g() needs the argument "name"',
      'g() takes at most 1 argument(s), but got 2',
      'g() got two values for argument "name"',
      'g() has no argument "nme"',
    ]);
  });

  test('knows where it was called, and its errors are placed there', async () => {
    const lines = new HostFunction('lines', (call) =>
      fromJs([call.span, call.outermostSpan].map((span) => positionOf(span).line)),
    );
    expect(await render('{% macro m() %}{{ lines() }}{% endmacro %}\n{{ m() }}', globalsOf({ lines }))).toBe(
      '\n[1, 2]',
    );
    const broken = new HostFunction('broken', async () => fail('no such table'));
    const { message, span } = await failure('\n{{ 1 ~ broken() }}', globalsOf({ broken }));
    expect([message, span.start, span.end]).toEqual(['no such table', 8, 16]);
  });

  test('gets the body of a call block', async () => {
    const twice = hostFunction('twice', ['caller'], async ([caller], call) =>
      str(await callValue(caller, ['x'], undefined, call)).repeat(2),
    );
    expect(await render('{% call(a) twice() %}{{ later(a) }}{% endcall %}', globalsOf({ twice, later }))).toBe('xx');
  });
});

test('a host object takes part in every operation', async () => {
  class Days extends TemplateObject {
    readonly typeName = 'days';
    constructor(readonly count: bigint) {
      super();
    }
    override attribute = (name: string) => (name === 'count' ? this.count : undefined);
    override sequence = () => [this.count, 'days'];
    override truthy = () => this.count !== 0n;
    override str = () => `${this.count} days`;
    override repr = () => `Days(${this.count})`;
    override equals = (other: Value) => this.compare(other) === 0;
    override hashKey = () => `days ${this.count}`;
    override compare = (other: Value) => (other instanceof Days ? Number(this.count - other.count) : undefined);
    override operate = (operator: string, other: Value) =>
      operator === '*' && typeof other === 'bigint' ? new Days(this.count * other) : undefined;
  }
  const time = new HostObject('time', { days: hostFunction('days', ['count'], ([count]) => new Days(count)) });
  const uses = [
    'd',
    'd.count',
    "d['count']",
    'd[-1]',
    'd[:1]',
    'd|length',
    '[3 * d, d]|sort',
    'd == time.days(2)',
    '{d: 1}[d * 1]',
    'not d * 0',
  ];
  expect(
    await render(`{% set d = time.days(2) %}${uses.map((use) => `{{ ${use} }}`).join('|')}`, globalsOf({ time })),
  ).toBe('2 days|2|2|days|(2,)|2|[Days(2), Days(6)]|True|1|True');
});

test('added filters and tests work directly and by name', async () => {
  const options = {
    filters: new Map([['quoted', (value) => `"${str(value)}"`]]),
    tests: new Map([['short', (value) => str(value).length < 2]]),
  };
  expect(await render("{{ 1|quoted }} {{ ['a', 'bb']|select('short')|map('quoted')|join }}", options)).toBe('"1" "a"');
});
