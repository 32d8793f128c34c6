import { type Diagnostic, diagnosticsOf, error, hasErrors, MappedText, type Span } from '../../diagnostics/index.js';
import type { Resource } from '../../project/index.js';
import { type Findings, Scope } from '../../render/index.js';
import { embeddable, type Metric, parseScript, type QueryStatement, type Quoting } from '../../sql/index.js';
import type { Outline } from './node-statements.js';
import { outlineScript } from './outline.js';

/** Something that renders to SQL: a file, a snapshot block, or one use of a generic test. */
export interface Unit {
  readonly kind: 'model' | 'snapshot' | 'test' | 'metric';
  readonly resource: Resource;
  readonly span: Span;
  /** The same object for as long as the unit's own text is unchanged. */
  readonly identity: object;
  /** The template, if there is one to read. */
  readonly source?: MappedText;
  render(scope: Scope): Promise<MappedText>;
}

/** One rendering of a unit, parsed. */
export interface Parsed {
  readonly outlines: readonly Outline[];
  readonly metrics: readonly Metric[];
  readonly findings: Findings;
  readonly diagnostics: readonly Diagnostic[];
  /** Errors that count only if the node is selected. */
  readonly problems?: readonly Diagnostic[];
}

const LITERAL_REF = /\bref\(\s*(["'])([^"']+)\1\s*\)/g;
const CONFIG_CALL = /\{\{-?\s*config\s*\(/g;

/** Where errors are deferred, a template with an undefined name or variable gets a second, forgiving try. */
export async function parseUnit(unit: Unit, scope: Scope): Promise<Parsed> {
  const { environment, resolver, subject, mode } = scope;
  const strict = await renderAndParse(unit, scope);
  if (!scope.rules.defersErrors || mode.warehouse || !hasErrors(strict.diagnostics)) return strict;
  const forgiving = new Scope(environment, resolver, subject, mode);
  forgiving.provisional = true;
  const parsed = await renderAndParse(unit, forgiving);
  if (hasErrors(parsed.diagnostics)) return strict;
  const problems = parsed.findings.dynamic ? [] : strict.diagnostics;
  return { ...parsed, findings: { ...parsed.findings, dynamic: true }, problems };
}

async function renderAndParse(unit: Unit, scope: Scope): Promise<Parsed> {
  const { findings } = scope;
  const { extensions } = scope.rules;
  const { quoting } = scope.environment.naming;
  // Without the warehouse's answers a template may fail or give broken SQL, and is judged when it has them.
  const isProvisional = () => findings.dynamic && !scope.mode.warehouse && unit.kind !== 'metric';
  const asOneQuery = (text: MappedText) => ({
    outlines: [wholeQuery(unit, embeddable(text.trim(), quoting))],
    metrics: [],
    findings,
    diagnostics: [],
  });

  let text: MappedText;
  try {
    text = await unit.render(scope);
  } catch (thrown) {
    const diagnostics = diagnosticsOf(thrown);
    const written = unit.source?.text ?? '';
    // A config() that was never reached could make it another kind of node.
    const missesConfig = (written.match(CONFIG_CALL)?.length ?? 0) > findings.layers.length;
    const canWait = isProvisional() && (unit.source ? extensions || !missesConfig : !extensions);
    if (!canWait) return { outlines: [], metrics: [], findings, diagnostics };
    for (const [, , name = ''] of written.matchAll(LITERAL_REF)) scope.refer({ kind: 'ref', name, span: unit.span });
    return asOneQuery(unit.source ?? MappedText.generated('', unit.span));
  }
  if (!extensions && unit.source?.text.trim() === '') return { outlines: [], metrics: [], findings, diagnostics: [] };
  if (!extensions) return asOneQuery(text);
  const parsed = parseRendered(unit, text, quoting);
  const failed = parsed.outlines.length === 0 || parsed.diagnostics.some(({ severity }) => severity === 'error');
  return failed && isProvisional() ? asOneQuery(text) : { ...parsed, findings };
}

function parseRendered(unit: Unit, text: MappedText, quoting: Quoting): Omit<Parsed, 'findings'> {
  const script = parseScript(text, { extensions: true, quoting });
  const diagnostics = [...script.diagnostics];
  const metrics = script.statements.flatMap((statement) => (statement.kind === 'metric' ? [statement.metric] : []));
  if (unit.kind === 'metric') {
    for (const { span } of script.statements.filter(({ kind }) => kind !== 'metric')) {
      diagnostics.push(
        error('a metrics file holds only CREATE METRIC statements', { span, hint: 'move this to models/' }),
      );
    }
    return { outlines: [], metrics, diagnostics };
  }
  const outlines = outlineScript(script.statements, ownName(unit), quoting, diagnostics);
  if (unit.kind === 'test' && outlines.some(({ main }, at) => at > 0 || main.kind === 'create')) {
    diagnostics.push(
      error('a test is one query, which gives the rows that are wrong', { span: outlines.at(-1)?.main.span }),
    );
  }
  return { outlines, metrics, diagnostics };
}

function ownName({ resource, span }: Unit) {
  return { text: resource.name, quoted: false, span };
}

function wholeQuery(unit: Unit, text: MappedText): Outline {
  const main: QueryStatement = {
    kind: 'query',
    text,
    comments: MappedText.from(''),
    span: unit.span,
    directives: { with: [], noExecute: false, indexes: [] },
    guards: [],
  };
  return { name: ownName(unit), leading: [], main, trailing: [] };
}
