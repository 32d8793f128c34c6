import { type Diagnostic, gathering, hasErrors } from '../../diagnostics/index.js';
import {
  type BuildNode,
  type ConfigLayer,
  type Fixture,
  type GenericTest,
  mergeLayers,
  nodeBase,
  resolveConfig,
  rulesOf,
  type SourceNode,
  type TableProperties,
  type TestNode,
  type UnitTest,
  type UnitTestNode,
  unknownConfigKeys,
} from '../../project/index.js';
import { renderLayer, renderSetting, Scope, type Subject } from '../../render/index.js';
import type { Compiled } from '../link/code-by-node.js';
import { contentOf, type LinkContext } from '../link/content.js';
import { fromFile } from '../parse/files.js';
import type { Renderable } from '../parse/renderable.js';
import type { Renderings } from '../parse/renderings.js';
import { fromGenericTest } from './generic-tests.js';

/** Compiles data tests and unit tests into nodes. A test of a disabled node is left out. */
export class TestCompiler {
  private readonly takenNames = new Map<string, number>();

  constructor(
    private readonly context: LinkContext,
    private readonly renderings: Renderings,
    private readonly compiled: Map<string, Compiled>,
    private readonly dynamicSnippets: ReadonlySet<string>,
    private readonly diagnostics: Diagnostic[],
  ) {}

  async dataTests(owners: readonly (BuildNode | SourceNode)[]): Promise<TestNode[]> {
    const nodes: (TestNode | undefined)[] = [];
    for (const owner of owners) {
      const properties: TableProperties | undefined = owner.properties;
      const reference =
        owner.kind === 'source'
          ? { kind: owner.kind, name: owner.name }
          : { kind: 'ref' as const, name: owner.name, package: owner.package };
      for (const test of properties?.tests ?? []) {
        const renderable = fromGenericTest(test, {
          reference,
          package: properties?.package ?? owner.package,
          folders: owner.folders,
          names: owner.rules.testNames,
        });
        nodes.push(await this.dataTest(renderable, test, owner));
      }
    }
    for (const file of this.context.environment.project.singularTests)
      nodes.push(await this.dataTest(fromFile('test', file)));
    return nodes.filter((node) => node !== undefined);
  }

  async unitTests(): Promise<UnitTestNode[]> {
    const { environment, registry } = this.context;
    const nodes: UnitTestNode[] = [];
    for (const unitTest of environment.project.unitTests) {
      const { name, span } = unitTest;
      const reference = { kind: 'ref' as const, name: unitTest.model.text, span: unitTest.model.spanOf() };
      const model = registry.named(reference.name, unitTest.package);
      if (!model && !registry.isDisabled(reference)) this.diagnostics.push(registry.unknown(reference));
      if (!model) continue;
      const place = { name, package: unitTest.package, path: span.file.path, folders: model.folders, span };
      const subject = { ...place, kind: 'unit_test', layers: [] };
      const inherited = environment.project.configFor('unit_tests', [...place.folders, model.name, name]);
      const layers = await this.rendered([...inherited, unitTest.config], subject);
      const config = layers && gathering(this.diagnostics, () => resolveConfig(layers));
      if (!config || config.enabled === false) continue;
      const base = nodeBase(environment.project, place, config, new Map([[model.id, span]]));
      const id = this.idFor('unit_test', name);
      nodes.push({ kind: 'unit_test', id, ...base, unitTest: await this.withRenderedRows(unitTest, subject) });
    }
    return nodes;
  }

  private async dataTest(
    renderable: Renderable,
    generic?: GenericTest,
    owner?: BuildNode | SourceNode,
  ): Promise<TestNode | undefined> {
    const { environment, registry } = this.context;
    const { project } = environment;
    const { name, package: packageName, path, folders } = renderable.resource;
    const rules = rulesOf(project, packageName);
    const identity = { name, kind: 'test', package: packageName, path, folders, layers: [] };
    const inherited = generic
      ? project.configFor('data_tests', [...(owner?.properties?.folders ?? folders), name])
      : project.testProperties
          .filter((one) => one.name === name && one.package === packageName)
          .map((one) => one.config);
    const layers = await this.rendered(
      generic ? [...inherited, ...renderable.resource.config] : [...renderable.resource.config, ...inherited],
      identity,
    );
    if (!layers || (generic && mergeLayers(layers).enabled === false)) return undefined;

    const subject: Subject = { ...identity, layers };
    const parsed = await this.renderings.final(renderable, subject, registry.resolve);
    const { references, dynamic } = parsed.findings;
    const missing = references.map(({ reference }) => reference).filter((reference) => !registry.find(reference));
    if (missing.some((reference) => registry.isDisabled(reference))) return undefined;

    // A generic test's own config() gives defaults, which each use may override.
    const ordered = layers.toSpliced(generic ? inherited.length : layers.length, 0, ...parsed.findings.layers);
    const config = gathering(this.diagnostics, () => resolveConfig(ordered));
    if (!config || config.enabled === false) return undefined;
    if (rules.testOfUnknownNode === 'warning' && missing[0]) {
      const { message, ...parts } = registry.unknown(missing[0]);
      this.diagnostics.push({ ...parts, severity: 'warning', message: `the test ${name} is left out: ${message}` });
      return undefined;
    }
    if (rules.checksKeys) this.diagnostics.push(...unknownConfigKeys(config, []));
    this.diagnostics.push(...parsed.diagnostics.map((found) => placed(found, renderable)));
    const [nodeScript] = parsed.nodeScripts;
    if (!nodeScript || hasErrors(parsed.diagnostics)) return undefined;

    const content = await contentOf({ subject, parsed, nodeScript }, this.context);
    this.diagnostics.push(...content.diagnostics);
    const id = this.idFor('test', name);
    this.compiled.set(id, { subject, parsed, nodeScript, renderable, content });
    return {
      kind: 'test',
      id,
      ...nodeBase(
        project,
        { span: renderable.span, ...identity, name: id.slice('test:'.length) },
        config,
        content.mentions,
      ),
      dynamic: dynamic || [...content.mentions.keys()].some((parent) => this.dynamicSnippets.has(parent)),
      genericName: generic?.test.split('.').at(-1),
      namespace: generic?.test.split('.').at(-2),
      arguments: generic?.arguments,
      attachedTo: owner?.id,
      column: generic?.column?.name,
    };
  }

  private async rendered(layers: readonly ConfigLayer[], subject: Subject): Promise<ConfigLayer[] | undefined> {
    const scope = () => new Scope(this.context.environment, this.context.registry.resolve, subject);
    return gathering(this.diagnostics, () => Promise.all(layers.map((layer) => renderLayer(layer, scope))));
  }

  private async withRenderedRows(test: UnitTest, subject: Subject): Promise<UnitTest> {
    const { environment, registry } = this.context;
    if (!rulesOf(environment.project, test.package).rendersUnitTests) return test;
    const options = new Scope(environment, registry.resolve, subject).options();
    // Rendering keeps the shape of data, and changes only its strings.
    const render = async <Data>(data: Data) => (await renderSetting(data, test.span, options)) as Data;
    const fixture = async <Rows extends Fixture>(rows: Rows) => ({ ...rows, rows: await render(rows.rows) });
    const rendered = await gathering(this.diagnostics, async () => ({
      given: await Promise.all(test.given.map(fixture)),
      expect: await fixture(test.expect),
      overrides: await render(test.overrides),
    }));
    return { ...test, ...rendered };
  }

  /** Two uses of a test may differ only in their config; the second gets a number. */
  private idFor(kind: string, name: string): string {
    const id = `${kind}:${name}`;
    const count = (this.takenNames.get(id) ?? 0) + 1;
    this.takenNames.set(id, count);
    return count === 1 ? id : this.idFor(kind, `${name}_${count}`);
  }
}

/** An error inside a test's macro is shown with the YAML that used it. */
function placed(diagnostic: Diagnostic, { span }: Renderable): Diagnostic {
  if (!diagnostic.span || diagnostic.span.file.path.startsWith('(built in)')) return { ...diagnostic, span };
  if (diagnostic.span.file === span.file) return diagnostic;
  return { ...diagnostic, related: [...(diagnostic.related ?? []), { message: 'in this test', span }] };
}
