import { type Diagnostic, didYouMean, error, fail, gathering } from '../../diagnostics/index.js';
import {
  type BuildNode,
  type Config,
  type ConfigLayer,
  locateText,
  type MaterializationTraits,
  nodeId,
  type Properties,
  type Rules,
  resolveConfig,
  type Seed,
  unknownConfigKeys,
} from '../../project/index.js';
import { renderLayer, type Scope, withRenderedColumns } from '../../render/index.js';
import type { Identifier, Naming, Relation } from '../../sql/index.js';
import type { CompileEnvironment, ConfiguredNode, Materializations } from '../environment.js';
import type { NodeScript } from '../parse/node-script.js';
import type { Renderable } from '../parse/renderable.js';
import { relationFor } from './relation-names.js';

/** A model, seed or snapshot whose name, config and relation are known, but not yet what it depends on. */
export interface Declaration extends ConfiguredNode {
  readonly id: string;
  readonly kind: BuildNode['kind'];
  readonly rules: Rules;
  /** The layers of `config`. */
  readonly layers: readonly ConfigLayer[];
  readonly relation: Relation;
  readonly properties?: Properties;
  readonly problems: readonly Diagnostic[];
  readonly renderable?: Renderable;
  /** Missing for a seed, and for a file that did not render. */
  readonly nodeScript?: NodeScript;
  readonly seed?: Seed;
}

export interface DeclarationParts
  extends Pick<Declaration, 'resource' | 'properties' | 'renderable' | 'nodeScript' | 'seed'> {
  /** From `config()` calls. */
  readonly ownLayers: readonly ConfigLayer[];
  readonly problems?: readonly Diagnostic[];
}

export function storedName(naming: Naming, { text, quoted }: Identifier): string {
  return quoted ? text : naming.fold(text);
}

/** Works out a node's config and relation. Throws if its config is wrong. */
export async function declare(
  parts: DeclarationParts,
  environment: CompileEnvironment,
  scope: Scope,
  diagnostics: Diagnostic[],
): Promise<Declaration> {
  const { resource, properties, renderable, nodeScript, seed, ownLayers } = parts;
  const { project, naming, moreConfigKeys, compatibility } = environment;
  const { rules } = scope;
  const layers: ConfigLayer[] = [];
  for (const layer of [...resource.config, ...(properties ? [properties.config] : []), ...ownLayers]) {
    layers.push(await renderLayer(layer, () => scope));
  }
  layers.push(...compatibility.impliedConfig(layers, scope));
  const problems = [...(parts.problems ?? [])];
  const config = rules.defersErrors ? lenientConfig(layers, problems) : resolveConfig(layers);
  if (rules.checksKeys)
    diagnostics.push(...unknownConfigKeys(config, seed ? moreConfigKeys.seed : moreConfigKeys.model));

  const name = nodeScript?.name.text ?? resource.name;
  const span = nodeScript?.name.span ?? renderable?.span;
  const materialization = chooseMaterialization(parts, config, rules, environment.materializations, problems);
  const kind = materialization.nodeKind;
  const node = { name, kind, resource, span, config, materialization };
  problems.push(...compatibility.nodeProblems(node, environment));
  const relation = await relationFor(node, nodeScript, environment, scope);
  const tooLong = materialization.creates && (naming.nameProblem(relation.name) ?? naming.nameProblem(relation.schema));
  if (tooLong)
    problems.push(error(tooLong, { span, location: { path: resource.path }, hint: 'choose a shorter name' }));
  if (!rules.defersErrors) diagnostics.push(...problems.splice(0));

  const described = properties && (await withRenderedColumns(properties, scope));
  const id = nodeId(project, resource.package, name);
  return { id, ...node, layers, rules, relation, properties: described, problems, renderable, nodeScript, seed };
}

/** A value that slsb does not know, such as a custom snapshot strategy, matters only if its node is selected. */
function lenientConfig(layers: readonly ConfigLayer[], problems: Diagnostic[]): Config {
  const validPart = (layer: ConfigLayer) => {
    const isValid = ([key, value]: [string, unknown]) =>
      gathering([], () => resolveConfig([{ ...layer, values: { [key]: value } }]));
    return { ...layer, values: Object.fromEntries(Object.entries(layer.values).filter(isValid)) };
  };
  return gathering(problems, () => resolveConfig(layers)) ?? resolveConfig(layers.map(validPart));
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
  const choices = Object.values(all).filter(({ nodeKind }) => nodeKind === 'model' || nodeKind === 'snapshot');
  const named = (wanted: string | undefined) => choices.find(({ name }) => name === wanted);
  const configured = named(config.materialized);
  if (config.materialized !== undefined && !configured) {
    const span = locateText(config.materialized, config.spanOf('materialized')).spanOf();
    const names = choices.map(({ name }) => name);
    const hint = didYouMean(config.materialized, names) ?? `use ${names.join(', ')}`;
    problems.push(error(`the materialization "${config.materialized}" is not supported`, { span, hint }));
  }
  const written = main?.directives.noExecute ? all.ephemeral : undefined;
  if (main?.kind !== 'create') return written ?? configured ?? named(rules.defaultMaterialization) ?? all.table;
  const chosen = written ?? (main.relationKind === 'view' ? all.view : (configured ?? all.table));
  if (!main.plain && !main.chain && chosen !== all[main.relationKind]) {
    fail(`a node that is ${chosen.name} must be a query, or CREATE TABLE name AS a query`, { span: main.span });
  }
  return chosen;
}
