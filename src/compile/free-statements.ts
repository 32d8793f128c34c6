import { type Diagnostic, hasErrors, type MappedText, SlsbError } from '../diagnostics/index.js';
import type { Fetch } from '../project/index.js';
import { type Lookups, type RenderMode, Scope } from '../render/index.js';
import { MetricLibrary, parsePlainScript, parseScript, type Relation, type Statement } from '../sql/index.js';
import type { Manifest } from './compile.js';
import type { Step } from './node-code.js';
import { changesSession, Expander } from './parse/body.js';
import { isTemporary } from './parse/shared-statements.js';

/** A statement that belongs to no node: a user's query, or an on-run hook. */
export interface FreeStatement extends Step {
  readonly readOnly: boolean;
  /** It leaves settings or temporary objects on its connection. */
  readonly changesSession: boolean;
  /** The relations whose rows it may change. */
  readonly writes: readonly Relation[];
}

/** Its rows must be in a temporary table of its relation's name before the statements run, and before later fetches. */
export interface FreeFetch extends Fetch {
  readonly parameterQuery: Step | undefined;
}

export interface FreeOptions extends Pick<RenderMode, 'variables'> {
  readonly warehouse: Lookups | undefined;
  readonly package?: string;
  readonly extensions: boolean;
}

/** A scope for templates that belong to no node. */
export function freeScope(manifest: Manifest, options: Omit<FreeOptions, 'extensions'>): Scope {
  const { environment, registry, nodeCode } = manifest;
  const subject = {
    name: 'query',
    kind: 'operation',
    package: options.package ?? environment.project.name,
    path: '',
    layers: [],
  };
  const warehouse = options.warehouse && nodeCode.linkedLookups(options.warehouse);
  const variables =
    options.variables && environment.compatibility.hookVariables(options.variables, environment, subject.package);
  return new Scope(environment, registry.resolve, subject, { warehouse, variables });
}

/** Renders and expands statements with the project's macros, snippets and metrics in scope. */
export async function compileStatements(
  manifest: Manifest,
  source: MappedText,
  options: FreeOptions,
): Promise<{ statements: FreeStatement[]; fetches: FreeFetch[]; warnings: readonly Diagnostic[] }> {
  const { registry, nodeCode } = manifest;
  const scope = freeScope(manifest, options);
  const { quoting } = manifest.environment.naming;
  const script = parseScript(await scope.render(source), { extensions: options.extensions, quoting });
  const named = script.statements.flatMap(({ directives }) => directives.with);
  const references = [
    ...scope.findings.references.map(({ reference }) => reference),
    ...named.map(({ text: name, span }) => ({ kind: 'ref' as const, name, span, from: scope.subject.package })),
  ];
  const diagnostics = [
    ...script.diagnostics,
    ...references.filter((one) => !registry.find(one)).map((one) => registry.unknown(one)),
  ];

  const ownMetrics = script.statements.flatMap((statement) => (statement.kind === 'metric' ? statement.metric : []));
  const library =
    ownMetrics.length > 0 ? new MetricLibrary([...manifest.library.metrics, ...ownMetrics]) : manifest.library;
  if (library !== manifest.library) diagnostics.push(...library.diagnostics);
  const expander = new Expander(library, quoting, diagnostics);
  const runnable = script.statements.filter((statement) => statement.kind !== 'metric');
  const raw = runnable.map((statement) => expander.whole(statement));
  if (hasErrors(diagnostics)) throw new SlsbError(diagnostics);

  const temporaries = new Set(
    runnable.flatMap((one) => (one.kind === 'create' && one.temporary ? one.name.text.toLowerCase() : [])),
  );
  const names = nodeCode.anyName(temporaries);
  const { steps, fetches: own } = await nodeCode.link(raw, options.warehouse, temporaries);
  const fetches: FreeFetch[] = [];
  for (const fetch of own) {
    const inner = fetch.parameter && (await compileStatements(manifest, fetch.parameter.query, options));
    fetches.push(...(inner?.fetches ?? []), { ...fetch, parameterQuery: inner?.statements[0] });
  }
  const statements = runnable.flatMap((statement, at) => {
    const step = steps[at];
    const writes = writtenNames(statement).flatMap((parts) => (names(parts) ? [registry.relationOf(parts)] : []));
    const readOnly = statement.kind === 'other' ? statement.readOnly : statement.kind !== 'create';
    return step
      ? [{ ...step, readOnly, changesSession: changesSession(statement, quoting) || isTemporary(statement), writes }]
      : [];
  });
  return {
    statements,
    fetches: [...new Map(fetches.map((fetch) => [fetch.id, fetch])).values()],
    warnings: diagnostics,
  };
}

/** The relations whose rows plain SQL may change. */
export function relationsWrittenBy({ registry, environment }: Manifest, sql: MappedText): Relation[] {
  const { statements } = parsePlainScript(sql, environment.naming.quoting);
  return statements
    .flatMap((statement) => (isTemporary(statement) ? [] : writtenNames(statement)))
    .map((parts) => registry.relationOf(parts));
}

function writtenNames(statement: Statement) {
  if (statement.kind === 'other')
    return statement.writes.filter(({ effect }) => effect !== 'alter').map(({ parts }) => parts);
  if (statement.kind !== 'create' || statement.ifNotExists) return [];
  return [[statement.database, statement.schema, statement.name].filter((part) => part !== undefined)];
}
