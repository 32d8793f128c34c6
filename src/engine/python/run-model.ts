import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { stringify } from 'lossless-json';
import { inputQuery, PYTHON_ROWS, pythonInputs, pythonStrings } from '../../compile/index.js';
import { fail, MappedText, type SourceFile, type Span, warning } from '../../diagnostics/index.js';
import { isSnippet } from '../../project/index.js';
import { codeTokens, identifierSql, QUERY_STARTS, type Relation, readQuery } from '../../sql/index.js';
import { unlessRefused } from '../../targets/index.js';
import type { NodeBuild } from '../tables/node-build.js';
import { runScript, secretsOf } from './process.js';
import { exportRows, importRows, type Sent } from './transfer.js';

/** Rows that the model may read. */
interface Input {
  readonly query: MappedText;
  /** The function and the arguments that give it. */
  readonly call?: readonly string[];
  /** Its name in the session's SQL. */
  readonly relation?: Relation;
}

/** As templates/python/run_model.py writes it. */
type Answer =
  | { readonly columns: readonly Sent[]; readonly made: readonly string[] }
  | { readonly error: string; readonly hint?: string; readonly line?: number; readonly trace: readonly string[] };

/** Runs a Python model on the inputs in its query, and gives a query for the rows that it returned. */
export async function runPythonModel(build: NodeBuild, query: MappedText): Promise<MappedText> {
  const { node, draft, workspace, warn } = build;
  const file = node.file ?? fail(`"${node.name}" has no file`);
  const folder = draft.files?.scratchFolder() ?? fs.mkdtempSync(path.join(os.tmpdir(), 'slsb-python-'));
  try {
    fs.writeFileSync(path.join(folder, 'request.json'), stringify(await requestFor(build, file, query, folder)) ?? '');
    const secrets = secretsOf(workspace.manifest.environment);
    const answer: Answer = JSON.parse(await runScript(build, folder, secrets));
    if ('error' in answer) {
      const parts = { hint: answer.hint ?? undefined, detail: answer.trace.map((line) => secrets.hide(line)) };
      fail(secrets.hide(answer.error), { span: lineSpan(file, answer.line), ...parts }, 'failed');
    }
    if (answer.made.length > 0) {
      const message = `"${node.name}" made ${answer.made.join(', ')} in its session, which is not the warehouse`;
      warn(warning(message, { span: node.span, hint: 'only the rows that model() returns are kept' }));
    }
    await importRows(build, path.join(folder, 'result.parquet'), answer.columns, PYTHON_ROWS);
    return MappedText.generated(`SELECT * FROM ${PYTHON_ROWS}`, node.span);
  } finally {
    if (!draft.files) fs.rmSync(folder, { recursive: true, force: true });
  }
}

async function requestFor(build: NodeBuild, file: SourceFile, query: MappedText, folder: string) {
  const { node, draft, workspace } = build;
  const { registry, environment } = workspace.manifest;
  const { database, schema } = environment.target;
  const inputs = [];
  const named = new Set<string>();
  for (const [at, input] of [...declaredInputs(build, file, query), ...namedTables(build, file)].entries()) {
    const key = input.relation && registry.keyOf(input.relation);
    const isNamed = key !== undefined && !named.has(key);
    if (!input.call && !(isNamed && (await draft.describe(input.query).catch(unlessRefused)))) continue;
    if (key !== undefined) named.add(key);
    if (!input.call && input.relation) warnIfUnordered(build, input.relation);
    const parquet = path.join(folder, `input-${at}.parquet`);
    const relation = isNamed ? { database, ...input.relation } : undefined;
    inputs.push({ call: input.call, relation, file: parquet, columns: await exportRows(build, input.query, parquet) });
  }
  const zone = await draft.describe(ZONE).catch(unlessRefused);
  return {
    path: file.path,
    source: file.text,
    database,
    schema,
    this: { database, ...node.relation },
    config: node.config.values,
    is_incremental: build.continues,
    time_zone: zone && (await draft.query(ZONE)).rows[0]?.[0],
    inputs,
  };
}

const ZONE = "SELECT current_setting('TimeZone')";

function declaredInputs({ node, workspace }: NodeBuild, file: SourceFile, query: MappedText): Input[] {
  return pythonInputs(file).map(({ name: kind, positional, named, span }, at) => {
    const text = (literal: string) => (literal.startsWith('"') ? String(JSON.parse(literal)) : literal);
    const given = named.v ?? named.version;
    const version = given === undefined || given === 'None' ? undefined : text(given);
    const names = positional.map(text);
    const reference = { span, version, from: node.package };
    const found = workspace.manifest.registry.find(
      kind === 'source'
        ? { ...reference, kind, name: names.join('.') }
        : { ...reference, kind: 'ref', name: names.at(-1) ?? '', package: names.at(-2) },
    );
    const relation = isSnippet(found) ? undefined : found?.relation;
    return { query: inputQuery(query, at), call: [kind, ...names, version ?? ''], relation };
  });
}

/** What the model may read through its session: its own table, and those that the queries in its strings name. */
function namedTables({ node, workspace, continues }: NodeBuild, file: SourceFile): Input[] {
  const { dialect } = workspace.target;
  const names = pythonStrings(file).flatMap(({ value, start }) => {
    const isTableCall = /\.(?:table|view)\(\s*$/.test(file.text.slice(Math.max(0, start - 40), start));
    const sql = isTableCall ? `SELECT * FROM ${value}` : value;
    const verb = codeTokens(sql, dialect.quoting)[0]?.key ?? '';
    return QUERY_STARTS.has(verb) || verb === 'create' ? readQuery(sql, dialect.quoting).relations : [];
  });
  const own = continues && /\.\s*this\b/.test(file.text);
  const rowsOf = (table: string) => MappedText.generated(`SELECT * FROM ${table}`, node.span);
  return [
    ...(own ? [{ relation: node.relation, query: rowsOf(dialect.relationName(node.relation)) }] : []),
    ...names.map(({ parts }) => ({
      relation: workspace.manifest.registry.relationOf(parts),
      query: rowsOf(parts.map(identifierSql).join('.')),
    })),
  ];
}

/** Without a `ref`, a node's rows may be those of the build before. */
function warnIfUnordered({ node, workspace: { manifest, graph }, warn }: NodeBuild, relation: Relation): void {
  const other = manifest.registry.builderOf(relation);
  if (!other || other.id === node.id || [...graph.ancestors([node])].some(({ id }) => id === other.id)) return;
  const message = `"${node.name}" may read "${other.name}" through its session, and does not wait for it`;
  warn(warning(message, { span: node.span, hint: `call dbt.ref("${other.name}")` }));
}

/** Without a line, that of `def model`. */
function lineSpan(file: SourceFile, line: number | undefined): Span {
  const lines = file.text.split('\n');
  const at = line
    ? Math.min(line, lines.length) - 1
    : Math.max(
        0,
        lines.findIndex((one) => /^def\s+model\b/.test(one)),
      );
  const end = lines.slice(0, at + 1).join('\n').length;
  return { file, start: end - (lines[at]?.trimStart().length ?? 0), end };
}
