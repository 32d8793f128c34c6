import { fail, type MappedText } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { Scope } from '../../render/index.js';
import { evaluateExpression } from '../../render/template/index.js';
import type { Relation } from '../../sql/index.js';
import type { Manifest } from '../compile.js';

/** What a unit test's `input` names: `this`, a `ref(…)`, a `source(…)`, a node, or an outside table. */
export async function unitTestInput(manifest: Manifest, model: BuildNode, input: MappedText): Promise<Relation> {
  const { environment, registry } = manifest;
  const name = input.text.trim();
  if (name === 'this') return model.relation;
  if (!name.includes('(')) {
    const parts = name.split('.').map((text) => ({ text, quoted: false }));
    return registry.named(name, model.package)?.relation ?? registry.relationOf(parts);
  }
  const scope = new Scope(environment, registry.resolve, { ...model, layers: [] });
  await evaluateExpression(input, scope.options());
  const reference = scope.findings.references.at(-1)?.reference;
  if (!reference) fail('an input is ref(…), source(…), this, or the name of a table', { span: input.spanOf() });
  const found = registry.find(reference);
  if (found) return found.relation;
  const { message, hint } = registry.unknown(reference);
  return fail(message, { span: input.spanOf(), hint });
}
