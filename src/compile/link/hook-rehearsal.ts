import { fail, type MappedText, SlsbError } from '../../diagnostics/index.js';
import { type Lookups, type Progress, type RenderMode, Scope } from '../../render/index.js';
import { codeTokens, parsePlainScript, type Quoting } from '../../sql/index.js';
import type { Declaration } from '../declare/declaration.js';
import type { CompileEnvironment } from '../environment.js';
import type { Content, LinkContext } from './content.js';
import { decoded, effectsOfHooks, type HookEffects, type RenderedHook } from './hooks.js';

const stages = new WeakMap<CompileEnvironment, CompileEnvironment>();

/**
 * What a node's hooks do, including what they show only once `execute` is true. Those are rendered with a warehouse that
 * runs nothing. One that wants an answer from it stays out of sight, since the answer may decide what it does.
 */
export async function rehearseHooks(
  { hooks, names }: Content,
  node: Declaration,
  { environment, registry }: LinkContext,
  { incremental }: RenderMode,
): Promise<HookEffects> {
  if (![...hooks.before, ...hooks.after].some(({ template }) => template)) return hooks;
  let isTransient = false;
  const rehearse = async (side: readonly RenderedHook[]) => {
    const ran: MappedText[] = [];
    const warehouse = recorder(ran, environment.naming.quoting);
    for (const { sql, template } of side) {
      const scope = new Scope(stageOf(environment), registry.resolve, node, { incremental, warehouse });
      ran.push(template ? decoded(await scope.render(template)) : sql);
      isTransient ||= scope.findings.transient;
    }
    return ran.map((sql) => ({ sql, transaction: true }));
  };
  try {
    const [before, after] = [await rehearse(hooks.before), await rehearse(hooks.after)];
    const effects = effectsOfHooks({ before, after }, node, names, environment.naming);
    return isTransient && effects.shaping.length > 0 ? hooks : effects;
  } catch (thrown) {
    if (thrown instanceof SlsbError) return hooks;
    throw thrown;
  }
}

/** An environment in which a template logs nothing, and its statements do not count as run. */
function stageOf(environment: CompileEnvironment): CompileEnvironment {
  const progress: Progress = Object.create(environment.progress, { statements: { value: [] } });
  const stage = stages.get(environment) ?? { ...environment, progress, log() {} };
  stages.set(environment, stage);
  return stage;
}

function recorder(ran: MappedText[], quoting: Quoting): Lookups {
  const refuse = async () => fail('a rehearsal has no answers');
  return {
    async query(sql) {
      const writesOnly = parsePlainScript(sql, quoting).statements.every(
        (one) => one.kind === 'create' || (one.kind === 'other' && !one.readOnly),
      );
      if (!writesOnly || codeTokens(sql.text, quoting).some(({ key }) => key === 'returning')) return refuse();
      ran.push(sql);
      return { columns: [], rows: [] };
    },
    describe: refuse,
    relations: refuse,
  };
}
