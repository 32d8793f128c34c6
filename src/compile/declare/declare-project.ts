import { type Diagnostic, didYouMean, error, hasErrors, warning } from '../../diagnostics/index.js';
import type { Properties, Resource, SourceNode } from '../../project/index.js';
import { Scope, type Subject } from '../../render/index.js';
import type { CompileEnvironment } from '../environment.js';
import { fromFile, snapshotsOf } from '../parse/files.js';
import type { Parsed, Renderable } from '../parse/renderable.js';
import type { Renderings } from '../parse/renderings.js';
import { pythonModel, pythonProblem } from '../python/model.js';
import { isPython } from '../python/source.js';
import { type Declaration, type DeclarationParts, declare } from './declaration.js';
import { Registry } from './registry.js';
import { defaultRelation } from './relation-names.js';
import { sourceNodes } from './source-nodes.js';

export interface DeclaredProject {
  readonly registry: Registry;
  readonly sources: readonly SourceNode[];
  /** The final rendering of each model and snapshot that is enabled. */
  readonly renderings: ReadonlyMap<Renderable, Parsed>;
}

interface DeclaredFile {
  readonly parsed: Parsed;
  readonly declarations: readonly Declaration[];
  readonly diagnostics: readonly Diagnostic[];
}

/** Finds every node's name, config and relation. */
export async function declareProject(
  environment: CompileEnvironment,
  renderings: Renderings,
  diagnostics: Diagnostic[],
): Promise<DeclaredProject> {
  const { project } = environment;
  const declarer = new Declarer(environment, diagnostics);
  const sources = await sourceNodes(environment, diagnostics);
  const guesses = new Registry(environment);
  const files = [
    ...project.models.map((model) => (isPython(model) ? pythonModel(model) : fromFile('model', model))),
    ...snapshotsOf(project, diagnostics),
  ];
  for (const source of sources) guesses.addSource(source, []);
  await declarer.settleClaims(files, (file, subject) => renderings.first(file, subject, guesses.resolve));
  const seeds: Declaration[] = [];
  for (const seed of project.seeds) seeds.push(await declarer.node({ resource: seed, seed }, diagnostics));
  const registryOf = (renderables: Iterable<DeclaredFile>, problems: Diagnostic[]) => {
    const registry = new Registry(environment);
    const added = sources.filter((source) => registry.addSource(source, problems));
    for (const node of [...seeds, ...[...renderables].flatMap(({ declarations }) => declarations)])
      registry.add(node, problems);
    return { registry, sources: added };
  };

  const renderables = new Map<Renderable, DeclaredFile>();
  for (const seed of seeds) guesses.add(seed, []);
  for (const renderable of files) {
    renderables.set(
      renderable,
      await declarer.file(
        renderable,
        await renderings.first(renderable, declarer.subject(renderable), guesses.resolve),
      ),
    );
  }
  const { registry: known } = registryOf(renderables.values(), []);
  for (const [renderable, { parsed, declarations }] of renderables) {
    const only = declarations.length === 1 ? declarations[0] : undefined;
    const final = await renderings.final(
      renderable,
      Object.assign(declarer.subject(renderable), only && { relation: only.relation, quoting: only.config.quoting }),
      known.resolve,
    );
    if (final !== parsed) renderables.set(renderable, await declarer.file(renderable, final));
  }

  const enabled = [...renderables].filter(
    ([, { declarations }]) => !declarations.some(({ config }) => config.enabled === false),
  );
  for (const [, renderable] of enabled) diagnostics.push(...renderable.parsed.diagnostics, ...renderable.diagnostics);
  const declared = registryOf(renderables.values(), diagnostics);
  if (!hasErrors(diagnostics)) diagnostics.push(...declarer.unusedProperties(declared.registry));
  return { ...declared, renderings: new Map(enabled.map(([renderable, { parsed }]) => [renderable, parsed])) };
}

class Declarer {
  private readonly properties = new Map<string, Properties[]>();
  /** `package.name` of each node that keeps its package's entry for itself, where there are packages. */
  private readonly claims = new Set<string>();
  private readonly blank: Registry;

  constructor(
    private readonly environment: CompileEnvironment,
    diagnostics: Diagnostic[],
  ) {
    this.blank = new Registry(environment);
    for (const entry of environment.project.properties) {
      const namesakes = this.properties.get(entry.name.toLowerCase()) ?? [];
      const first = namesakes.find((other) => other.package === entry.package);
      if (first) {
        const related = [{ message: 'it is first described here', span: first.span }];
        diagnostics.push(
          error(`"${entry.name}" is described twice`, { span: entry.span, related, hint: 'merge the two entries' }),
        );
      } else this.properties.set(entry.name.toLowerCase(), [...namesakes, entry]);
    }
  }

  /** A node keeps its package's entry, unless it is disabled and another package has a node of its name. */
  async settleClaims(
    files: readonly Renderable[],
    render: (file: Renderable, subject: Subject) => Promise<Parsed>,
  ): Promise<void> {
    const { seeds, packages } = this.environment.project;
    if (packages.size === 0) return;
    const all: DeclarationParts[] = [
      ...seeds.map((seed) => ({ resource: seed, seed })),
      ...files.map((renderable) => ({ resource: renderable.resource, renderable })),
    ];
    const keyOf = ({ package: packageName, name }: Resource) => `${packageName}.${name}`;
    const counts = new Map<string, number>();
    for (const { resource } of all) {
      counts.set(resource.name, (counts.get(resource.name) ?? 0) + 1);
      this.claims.add(keyOf(resource));
    }
    const enabled = new Set<string>();
    const contested = all.filter(
      ({ resource: { name } }) => counts.get(name) !== 1 && this.properties.has(name.toLowerCase()),
    );
    for (const { renderable, ...parts } of contested) {
      // A rendering is kept under its identity, and this one has not seen the entry that it may yet get.
      const parsed = renderable && (await render({ ...renderable, identity: {} }, this.subject(renderable)));
      const { config } = await this.node({ ...parts, renderable, parsed, properties: undefined }, []);
      if (config.enabled !== false) enabled.add(keyOf(parts.resource));
    }
    for (const { resource } of contested) if (!enabled.has(keyOf(resource))) this.claims.delete(keyOf(resource));
  }

  /** What a file is before it has run: the one node of its own name. */
  subject({ kind, resource }: Pick<Renderable, 'resource'> & { readonly kind: string }): Subject {
    const { name, path, config, folders, version } = resource;
    const described = this.described(name, resource.package);
    const layers = described ? [...config, described.config] : config;
    const relation = defaultRelation(this.environment, name);
    return { name, kind, package: resource.package, path, folders, version, relation, layers };
  }

  /** A file that did not render still gets its name, so that those that read it are not reported too. */
  async file(renderable: Renderable, parsed: Parsed): Promise<DeclaredFile> {
    const diagnostics: Diagnostic[] = [];
    const declarations: Declaration[] = [];
    const isBroken = parsed.nodeScripts.length === 0 && hasErrors(parsed.diagnostics);
    for (const nodeScript of isBroken ? [undefined] : parsed.nodeScripts) {
      const node = await this.node({ resource: renderable.resource, renderable, parsed, nodeScript }, diagnostics);
      const problem = pythonProblem(node);
      // A snippet is never selected, so its problem cannot wait for that.
      if (problem && !node.materialization.creates) diagnostics.push(problem);
      declarations.push(problem ? { ...node, problems: [...node.problems, problem] } : node);
    }
    if (declarations.length + parsed.metrics.length === 0) {
      diagnostics.push(warning('this file holds no statement, so it builds nothing', { span: renderable.span }));
    }
    return { parsed, declarations, diagnostics };
  }

  node(parts: DeclarationParts, diagnostics: Diagnostic[]): Promise<Declaration> {
    const { resource, nodeScript, renderable } = parts;
    const properties = this.described(nodeScript?.name.text ?? resource.name, resource.package);
    const subject = this.subject({ kind: renderable?.kind ?? 'seed', resource });
    const scope = new Scope(this.environment, this.blank.resolve, subject);
    return declare({ properties, ...parts }, scope, diagnostics);
  }

  unusedProperties(registry: Registry): Diagnostic[] {
    const unused = [...this.properties.values()]
      .flat()
      .filter(({ name }) => !registry.named(name) && !registry.isDisabled({ kind: 'ref', name }));
    return unused.map(({ name, span }) =>
      warning(`nothing is named "${name}", so this entry and its tests do nothing`, {
        span,
        hint: didYouMean(name, registry.names()),
      }),
    );
  }

  /** A package's own entry, else one from elsewhere that no node of that package claims. */
  private described(name: string, packageName: string): Properties | undefined {
    const entries = this.properties.get(name.toLowerCase());
    const isUnclaimed = (entry: Properties) => !this.claims.has(`${entry.package}.${name}`);
    return entries?.find((entry) => entry.package === packageName) ?? entries?.find(isUnclaimed);
  }
}
