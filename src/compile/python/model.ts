import { type Diagnostic, error, fail, MappedText, mapped, type SourceFile, startOf } from '../../diagnostics/index.js';
import type { SqlResource } from '../../project/index.js';
import type { Declaration } from '../declare/declaration.js';
import type { Renderable } from '../parse/renderable.js';
import { type DbtCall, dbtCalls, isPython } from './source.js';

/** The temporary table that holds what a Python model returned. */
export const PYTHON_ROWS = 'slsb_python_rows';

/**
 * A Python model as the query `WITH one CTE for each input SELECT * FROM slsb_python_rows`. So its inputs are ordered,
 * inlined and filtered as any model's are.
 */
export function pythonModel(resource: SqlResource): Renderable {
  const { file } = resource;
  const span = startOf(file);
  // As in dbt, the default for a folder does not make it a view.
  const asTable = { values: { materialized: 'table' }, templated: false, spanOf: () => span };
  return {
    kind: 'model',
    resource: { ...resource, config: [...resource.config, asTable] },
    span,
    identity: file,
    render: async (scope) => scope.render(templateOf(file)),
  };
}

/** Only a node that stores its rows can take them from Python. */
export function pythonProblem({ path, materialization, config }: Declaration): Diagnostic | undefined {
  const { name, creates, storedAs, writesFile } = materialization;
  if (!isPython({ path }) || writesFile || (creates === 'table' && !storedAs)) return undefined;
  const parts = { span: config.spanOf('materialized'), hint: 'make it a table, or incremental' };
  return error(`a Python model cannot be materialized as ${name}`, parts);
}

/** The calls that give the model its inputs, each once. */
export function pythonInputs(file: SourceFile): DbtCall[] {
  const calls = dbtCalls(file).filter(({ name }) => name !== 'config');
  return calls.filter((call, at) => calls.findIndex((other) => callText(other) === callText(call)) === at);
}

/** From the model's query, that for the rows of one of `pythonInputs`. */
export function inputQuery(query: MappedText, at: number): MappedText {
  return mapped`${query.slice(0, query.text.lastIndexOf(PYTHON_ROWS))}${inputName(at)}`;
}

function templateOf(file: SourceFile): MappedText {
  if (!/^def\s+model\s*\(/m.test(file.text)) {
    fail('a Python model needs a function model(dbt, session)', { span: startOf(file) });
  }
  const printed = (call: DbtCall) => MappedText.generated(`{{ ${callText(call)} }}`, call.span);
  const configs = dbtCalls(file).filter(({ name }) => name === 'config');
  const inputs = pythonInputs(file).map((call, at) => mapped`${inputName(at)} AS (SELECT * FROM ${printed(call)})`);
  return MappedText.join([
    ...configs.map(printed),
    inputs.length > 0 ? mapped`WITH ${MappedText.join(inputs, ',\n')}\n` : '',
    MappedText.generated(`SELECT * FROM ${PYTHON_ROWS}`, startOf(file)),
  ]);
}

function callText({ name, positional, named }: DbtCall): string {
  return `${name}(${[...positional, ...Object.entries(named).map(([key, value]) => `${key}=${value}`)].join(', ')})`;
}

function inputName(at: number): string {
  return `slsb_input_${at}`;
}
