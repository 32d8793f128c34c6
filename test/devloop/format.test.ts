import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MappedText, SlsbError } from '../../src/diagnostics/index.js';
import { formatSql } from '../../src/format/layout.js';
import { parseScript, STANDARD_QUOTING as quoting, tokenize } from '../../src/sql/index.js';
import { shop, TestProject } from '../support/project.js';

const formatted = (text: string) => formatSql(text, { extensions: true, quoting });
const tokensOf = (sql: string) => tokenize(sql, quoting).map(({ start, end }) => sql.slice(start, end));

test.each([
  ['select a,b+1 from t where x=1', 'select\n  a,\n  b + 1\nfrom\n  t\nwhere\n  x = 1\n'],
  [
    '--with a --save b\nSELECT x/d+c+as(n), */c, p/q, r / c FROM a',
    '--with a --save b\nSELECT\n  x/d+c+as(n),\n  */c,\n  p / q,\n  r / c\nFROM\n  a\n',
  ],
  [
    "{{ config(a=1) }}\n\nSELECT {{ p }}_id,'{{ x }}  y' FROM {{ ref('t') }} t\n{% if is_incremental() %}\nWHERE a>1\n{% endif %}",
    "{{ config(a=1) }}\n\nSELECT\n  {{ p }}_id,\n  '{{ x }}  y'\nFROM\n  {{ ref('t') }} t\n{% if is_incremental() %}\nWHERE\n  a > 1\n{% endif %}\n",
  ],
  [
    "FOR EACH ('a',  'b') DO\nCREATE/m TABLE t_<each> AS SELECT <each> AS k;",
    "FOR EACH ('a',  'b') DO\nCREATE/m TABLE t_<each> AS\nSELECT\n  <each> AS k;\n",
  ],
  ['CHAIN a,  b\n  TO t;  ADD METRIC  m TO t', 'CHAIN a,  b\n  TO t;\n\nADD METRIC  m TO t\n'],
  ['SELECT a -- first\n, b /* second */ FROM t', 'SELECT\n  a -- first\n  , b /* second */\nFROM\n  t\n'],
  ["SELECT j->>'k', x'1f', -1, $$ a  b $$", "SELECT\n  j ->> 'k',\n  x'1f',\n  -1,\n  $$ a  b $$\n"],
  ['SELECT mine(a)[1] FROM t WHERE a IN(1)', 'SELECT\n  mine(a)[1]\nFROM\n  t\nWHERE\n  a IN (1)\n'],
  ['{% set q %}select  1{% endset %}\nSELECT  1', '{% set q %}select  1{% endset %}\nSELECT\n  1\n'],
])('lays out %j', (text, expected) => {
  expect(formatted(text)).toBe(expected);
});

test.each([
  ["SELECT {% if a %}'{% endif %} b '", 'inside a string'],
  ['SELECT 1 -- note\n{%- if a %} + 1 {% endif %}', 'line break'],
  ["SELECT 'open", 'never closed'],
  [`SELECT ${'('.repeat(5000)}`, 'nested'],
  ['SELECT (1', 'cannot parse'],
])('refuses a file for: $1', (text, reason) => {
  expect(() => formatted(text)).toThrow(reason);
});

test('keeps the compiled tokens of every branch, and settles at once', () => {
  const space = fc.constantFrom(' ', '\n', '  ', '\n\n\t', ' -- note\n', ' /* note */ ');
  const maybeSpace = fc.oneof(fc.constant(''), space);
  const joined = (...parts: (string | fc.Arbitrary<string>)[]) =>
    fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));
  const atom = fc.constantFrom(
    ...['a', 'c', 't.b', '1', '1.5e3', "'x  y'", "e'\\''", '"Q  r"', 'a/c', 'a/d+c', "a/in(1,  '2')", 'a/left(2)', 'é'],
    ...['{{v}}', 'p_{{v}}', '{{v}}_s', "'{{v}} z'", 'l[1:2]', 'a::int', "b'01'", '-1', "'a'\n'b'"],
  );
  const operator = fc.constantFrom('+', '-', '/', '*', '||', '->>', '<', '>=', '<>', '%', '~');
  const { expression } = fc.letrec<{ expression: string }>((tie) => ({
    expression: fc.oneof(
      { maxDepth: 3 },
      atom,
      joined(tie('expression'), maybeSpace, operator, maybeSpace, tie('expression')),
      joined('f(', maybeSpace, tie('expression'), ',', maybeSpace, tie('expression'), ')'),
      joined(tie('expression'), maybeSpace, '{%if%}', maybeSpace, '+', tie('expression'), maybeSpace, '{%endif%}'),
      joined('(SELECT', space, tie('expression'), space, 'FROM t)'),
    ),
  }));
  const query = joined('SELECT', space, expression, maybeSpace, ',', maybeSpace, expression, space, 'FROM', space, 't');
  const branches = (text: string) =>
    [text.replace(/\{%\w+%\}/g, ''), text.replace(/\{%if%\}.*?\{%endif%\}/gs, '').replaceAll('{%endif%}', '')].map(
      (sql) => {
        const { statements } = parseScript(MappedText.from(sql.replaceAll('{{v}}', 'c')), {
          extensions: true,
          quoting,
        });
        return statements.map(({ text }) => tokensOf(text.text));
      },
    );
  let done = 0;
  const property = fc.property(query, (text) => {
    let result: string;
    try {
      result = formatted(text);
    } catch (thrown) {
      return void expect(thrown).toBeInstanceOf(SlsbError);
    }
    done++;
    expect(branches(result)).toEqual(branches(text));
    expect(formatted(result)).toBe(result);
  });
  fc.assert(property, { seed: 6, numRuns: 300 });
  expect(done).toBeGreaterThan(250);
});

test('the command formats what it can prove, and keeps encodings and line ends', async () => {
  const files = {
    'models/plain.sql': 'select id from orders',
    'models/windows.sql': '\ufeffselect id\r\nfrom orders\r\n',
    'models/wide.sql': Buffer.from('\ufeffselect 1 as é', 'utf16le'),
    'models/mixed.sql': 'select id\r\nfrom orders\n',
    'models/broken.sql': 'select {{ gone }} from orders',
    'models/sly.sql': "select {{ '1 as one --' }} , 2 as two",
    'tests/none.sql': 'select 1 where false',
  };
  const project = new TestProject({ ...shop, ...files });
  fs.chmodSync(project.path('models/plain.sql'), 0o640);
  const changing = 'models/plain.sql\nmodels/wide.sql\nmodels/windows.sql\ntests/none.sql\n';
  expect(await project.run('fmt', '--check')).toMatchObject({ exit: 1, stdout: changing });
  expect(project.read('models/plain.sql')).toBe(files['models/plain.sql']);
  expect((await project.ok('fmt', 'tests')).stdout).toBe('tests/none.sql\n');

  const { stderr } = await project.ok('fmt');
  for (const name of ['models/mixed.sql', 'models/broken.sql', 'models/sly.sql'] as const) {
    expect(stderr).toContain(`${name} is left alone`);
    expect(project.read(name)).toBe(files[name]);
  }
  expect(project.read('models/windows.sql')).toBe('\ufeffselect\r\n  id\r\nfrom\r\n  orders\r\n');
  expect(fs.readFileSync(project.path('models/wide.sql'), 'utf16le')).toBe('\ufeffselect\n  1 as é\n');
  expect(fs.statSync(project.path('models/plain.sql')).mode & 0o777).toBe(0o640);
  expect((await project.ok('fmt', '--check')).stdout).toBe('');
  expect((await project.run('fmt', 'models/gone.sql')).exit).toBe(2);
});

test("the manual's example", () => {
  const manual = fs.readFileSync(new URL('../../docs/developing.md', import.meta.url), 'utf8');
  const [before, after] = [...manual.matchAll(/```sql\n(.*?)```/gs)].map(([, sql]) => sql ?? '');
  expect(formatted(before ?? '')).toBe(after);
  expect(after).toContain('\n  amount/s+as(total)\n');
});
