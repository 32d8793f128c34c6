import { type Diagnostic, didYouMean, error, fail, gathering, type Span, warning } from '../../diagnostics/index.js';
import {
  type BuildNode,
  type Config,
  type ConfigLayer,
  heededValues,
  locateText,
  type MaterializationTraits,
  nodeId,
  type Properties,
  type Resource,
  type Rules,
  resolveConfig,
  unknownConfigKeys,
} from '../../project/index.js';
import { renderLayer, type Scope, type Subject, withRenderedColumns } from '../../render/index.js';
import type { Identifier, Naming } from '../../sql/index.js';
import type { CompileEnvironment, Materializations } from '../environment.js';
import type { NodeScript } from '../parse/node-script.js';
import type { Parsed, Renderable } from '../parse/renderable.js';
import { refreshByMacro, withCustomCode } from './custom-materialization.js';
import { defaultRelation, relationFor } from './relation-names.js';

/** A model, seed or snapshot whose name, config and relation are known, but not yet what it depends on. */
export interface Declaration
  extends Omit<BuildNode, 'dependsOn' | 'mentions' | 'writes' | 'dynamic'>,
    Pick<Subject, 'layers' | 'quoting'> {
  readonly renderable?: Renderable;
  readonly parsed?: Parsed;
  /** Missing for a seed, and for a file that did not render. */
  readonly nodeScript?: NodeScript;
}

export interface DeclarationParts extends Pick<Declaration, 'renderable' | 'parsed' | 'nodeScript' | 'seed'> {
  readonly resource: Resource;
  readonly properties?: Properties;
}

export function storedName(naming: Naming, { text, quoted }: Identifier): string {
  return quoted ? text : naming.fold(text);
}

/** Works out a node's config and relation. One whose config is wrong still gets its name, so that its readers find it. */
export async function declare(
  parts: DeclarationParts,
  scope: Scope<CompileEnvironment>,
  diagnostics: Diagnostic[],
): Promise<Declaration> {
  const { resource, renderable, parsed, nodeScript, seed } = parts;
  const { environment } = scope;
  const name = nodeScript?.name.text ?? resource.name;
  const span = nodeScript?.name.span ?? renderable?.span;
  const found = await gathering(diagnostics, () => configure(parts, name, span, scope, diagnostics));
  const { config = resolveConfig([]), materialization = environment.materializations.table } = found ?? {};
  return {
    id: nodeId(environment.project, resource.package, name),
    name,
    kind: materialization.nodeKind,
    package: resource.package,
    path: resource.path,
    folders: resource.folders,
    version: resource.version,
    file: renderable?.span.file,
    span,
    rules: scope.rules,
    config,
    tags: config.tags,
    quoting: config.quoting,
    layers: found?.layers ?? [],
    materialization,
    relation: found?.relation ?? defaultRelation(environment, name),
    properties: found?.properties,
    problems: found?.problems ?? [],
    renderable: found && renderable,
    parsed: found && parsed,
    nodeScript: found && nodeScript,
    seed: found && seed,
  };
}

async function configure(
  parts: DeclarationParts,
  name: string,
  span: Span | undefined,
  scope: Scope<CompileEnvironment>,
  diagnostics: Diagnostic[],
) {
  const { resource, parsed, nodeScript, seed } = parts;
  const { environment, rules } = scope;
  const { naming, moreConfigKeys, compatibility } = environment;
  const layers: ConfigLayer[] = [];
  for (const layer of resource.config.concat(parts.properties?.config ?? [], parsed?.findings.layers ?? [])) {
    layers.push(await renderLayer(layer, () => scope));
  }
  const problems = [...(parsed?.problems ?? [])];
  let config = rules.defersErrors ? lenientConfig(layers, problems) : resolveConfig(layers);
  if (rules.checksKeys)
    diagnostics.push(...unknownConfigKeys(config, seed ? moreConfigKeys.seed : moreConfigKeys.model));

  const materialization = materializationFor(parts, config, scope, problems);
  diagnostics.push(...startsAnew(nodeScript, materialization));
  const heeded = heededValues({ config, rules });
  for (const key of seed ? [] : environment.ignoredConfigKeys.filter((one) => one in heeded)) {
    const message = `"${key}" has no effect on a ${environment.target.type} target`;
    diagnostics.push(warning(message, { span: config.spanOf(key) }));
  }
  const node = { name, kind: materialization.nodeKind, resource, span, config, materialization };
  problems.push(...compatibility.nodeProblems(node, environment));
  const relation = await relationFor(node, nodeScript, scope);
  const subject = { ...resource, name, kind: node.kind, relation, quoting: config.quoting, layers };
  const refresh = materialization.hasIncrement && (await refreshByMacro(subject, config, scope, problems));
  if (refresh) {
    layers.push(refresh);
    config = lenientConfig(layers, []);
  }
  const tooLong = materialization.creates && (naming.nameProblem(relation.name) ?? naming.nameProblem(relation.schema));
  if (tooLong)
    problems.push(error(tooLong, { span, location: { path: resource.path }, hint: 'choose a shorter name' }));
  if (!rules.defersErrors) diagnostics.push(...problems.splice(0));
  const properties = parts.properties && (await withRenderedColumns(parts.properties, scope));
  return { config, layers, materialization, relation, properties, problems };
}

/** In a client, IF NOT EXISTS keeps the rows of earlier runs. */
function startsAnew(nodeScript: NodeScript | undefined, { creates, keeps }: MaterializationTraits): Diagnostic[] {
  const main = nodeScript?.main;
  if (main?.kind !== 'create' || !main.ifNotExists || creates !== 'table' || keeps) return [];
  const message = `"${main.name.text}" starts anew whenever it is built: IF NOT EXISTS does not keep its rows`;
  const hint = "to keep them, make it a query with materialized='incremental'; otherwise leave out IF NOT EXISTS";
  return [warning(message, { span: main.span, hint, concernsData: true })];
}

/** A value that slsb does not know matters only if its node is selected. */
function lenientConfig(layers: readonly ConfigLayer[], problems: Diagnostic[]): Config {
  const validPart = (layer: ConfigLayer) => {
    const isValid = ([key, value]: [string, unknown]) =>
      gathering([], () => resolveConfig([{ ...layer, values: { [key]: value } }]));
    return { ...layer, values: Object.fromEntries(Object.entries(layer.values).filter(isValid)) };
  };
  return gathering(problems, () => resolveConfig(layers)) ?? resolveConfig(layers.map(validPart));
}

/** One of slsb's own, unless the project's macros replace it or a part of it. */
function materializationFor(
  parts: DeclarationParts,
  config: Config,
  { environment, rules }: Scope<CompileEnvironment>,
  problems: Diagnostic[],
): MaterializationTraits {
  const unknown: Diagnostic[] = [];
  const own = chooseMaterialization(parts, config, rules, environment.materializations, unknown);
  const name = (unknown.length > 0 && config.materialized) || own.name;
  const custom = own.creates && environment.compatibility.customCode(name, config, parts.resource.package, environment);
  if (!custom?.whole) problems.push(...unknown);
  return custom ? withCustomCode(own, name, custom) : own;
}

function chooseMaterialization(
  { seed, renderable, nodeScript }: DeclarationParts,
  config: Config,
  rules: Rules,
  all: Materializations,
  problems: Diagnostic[],
): MaterializationTraits {
  if (seed) return all.seed;
  if (renderable?.kind === 'snapshot') return all.snapshot;
  const main = nodeScript?.main;
  const choices = () => Object.values(all).filter(({ nodeKind }) => nodeKind === 'model' || nodeKind === 'snapshot');
  const configured =
    config.materialized === undefined ? undefined : choices().find(({ name }) => name === config.materialized);
  if (config.materialized !== undefined && !configured) {
    const span = locateText(config.materialized, config.spanOf('materialized')).spanOf();
    const names = choices().map(({ name }) => name);
    const hint = didYouMean(config.materialized, names) ?? `use ${names.join(', ')}`;
    problems.push(error(`the materialization "${config.materialized}" is not supported`, { span, hint }));
  }
  const written = main?.directives.noExecute ? all.ephemeral : undefined;
  if (main?.kind !== 'create') return written ?? configured ?? all[rules.defaultMaterialization];
  const chosen = written ?? (main.relationKind === 'view' ? all.view : (configured ?? all.table));
  if (!main.plain && !main.chain && chosen !== all[main.relationKind]) {
    fail(`a node that is ${chosen.name} must be a query, or CREATE TABLE name AS a query`, { span: main.span });
  }
  return chosen;
}
