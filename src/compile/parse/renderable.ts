import { type Diagnostic, diagnosticsOf, error, hasErrors, MappedText, type Span } from '../../diagnostics/index.js';
import type { Resource } from '../../project/index.js';
import { type Findings, Scope } from '../../render/index.js';
import { embeddable, type Metric, parseScript, type QueryStatement, type Quoting } from '../../sql/index.js';
import { groupIntoNodes } from './group-statements.js';
import type { NodeScript } from './node-script.js';

/** Something that renders to SQL: a file, a snapshot block, or one use of a generic test. */
export interface Renderable {
  readonly kind: 'model' | 'snapshot' | 'test' | 'metric';
  readonly resource: Resource;
  readonly span: Span;
  /** The same object for as long as the template's own text is unchanged. */
  readonly identity: object;
  /** The template, if there is one to read. */
  readonly source?: MappedText;
  render(scope: Scope): Promise<MappedText>;
}

/** One rendering of a template, parsed. */
export interface Parsed {
  readonly nodeScripts: readonly NodeScript[];
  readonly metrics: readonly Metric[];
  readonly findings: Findings;
  readonly diagnostics: readonly Diagnostic[];
  /** Errors that count only if the node is selected. */
  readonly problems?: readonly Diagnostic[];
}

const LITERAL_REF = /\bref\(\s*(["'])([^"']+)\1\s*\)/g;
const CONFIG_CALL = /\{\{-?\s*config\s*\(/g;

/** Where errors are deferred, a template with an undefined name or variable gets a second, forgiving try. */
export async function renderAndParse(renderable: Renderable, scope: Scope): Promise<Parsed> {
  const { environment, resolver, subject, mode } = scope;
  const strict = await tryOnce(renderable, scope);
  if (!scope.rules.defersErrors || mode.warehouse || !hasErrors(strict.diagnostics)) return strict;
  const forgiving = new Scope(environment, resolver, subject, mode);
  forgiving.provisional = true;
  const parsed = await tryOnce(renderable, forgiving);
  if (hasErrors(parsed.diagnostics)) return strict;
  const problems = parsed.findings.dynamic ? [] : strict.diagnostics;
  return { ...parsed, findings: { ...parsed.findings, dynamic: true }, problems };
}

async function tryOnce(renderable: Renderable, scope: Scope): Promise<Parsed> {
  const { findings } = scope;
  const { extensions } = scope.rules;
  const { quoting } = scope.environment.naming;
  // Without the warehouse's answers a template may fail or give broken SQL, and is judged when it has them.
  const isProvisional = () => findings.dynamic && !scope.mode.warehouse && renderable.kind !== 'metric';
  const asOneQuery = (text: MappedText) => ({
    nodeScripts: [wholeQuery(renderable, embeddable(text.trim(), quoting))],
    metrics: [],
    findings,
    diagnostics: [],
  });

  let text: MappedText;
  try {
    text = await renderable.render(scope);
  } catch (thrown) {
    const diagnostics = diagnosticsOf(thrown);
    const written = renderable.source?.text ?? '';
    // A config() that was never reached could make it another kind of node.
    const missesConfig = (written.match(CONFIG_CALL)?.length ?? 0) > findings.layers.length;
    const canWait = isProvisional() && (renderable.source ? extensions || !missesConfig : !extensions);
    if (!canWait) return { nodeScripts: [], metrics: [], findings, diagnostics };
    for (const [, , name = ''] of written.matchAll(LITERAL_REF))
      scope.refer({ kind: 'ref', name, span: renderable.span });
    return asOneQuery(renderable.source ?? MappedText.generated('', renderable.span));
  }
  if (!extensions && renderable.source?.text.trim() === '')
    return { nodeScripts: [], metrics: [], findings, diagnostics: [] };
  if (!extensions) return asOneQuery(text);
  const parsed = parseRendered(renderable, text, quoting);
  const failed = parsed.nodeScripts.length === 0 || hasErrors(parsed.diagnostics);
  return failed && isProvisional() ? asOneQuery(text) : { findings, ...parsed };
}

function parseRendered(renderable: Renderable, text: MappedText, quoting: Quoting): Omit<Parsed, 'findings'> {
  const script = parseScript(text, { extensions: true, quoting });
  const diagnostics = [...script.diagnostics];
  const metrics = script.statements.flatMap((statement) => (statement.kind === 'metric' ? [statement.metric] : []));
  if (renderable.kind === 'metric') {
    for (const { span } of script.statements.filter(({ kind }) => kind !== 'metric')) {
      diagnostics.push(
        error('a metrics file holds only CREATE METRIC statements', { span, hint: 'move this to models/' }),
      );
    }
    return { nodeScripts: [], metrics, diagnostics };
  }
  const nodeScripts = groupIntoNodes(script.statements, ownName(renderable), quoting, diagnostics);
  if (renderable.kind === 'test' && nodeScripts.some(({ main }, at) => at > 0 || main.kind === 'create')) {
    diagnostics.push(
      error('a test is one query, which gives the rows that are wrong', { span: nodeScripts.at(-1)?.main.span }),
    );
  }
  return { nodeScripts, metrics, diagnostics };
}

function ownName({ resource, span }: Renderable) {
  return { text: resource.name, quoted: false, span };
}

function wholeQuery(renderable: Renderable, text: MappedText): NodeScript {
  const main: QueryStatement = {
    kind: 'query',
    text,
    comments: MappedText.from(''),
    span: renderable.span,
    directives: { with: [], noExecute: false, indexes: [] },
    guards: [],
  };
  return { name: ownName(renderable), leading: [], main, trailing: [] };
}
