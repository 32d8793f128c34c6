import { type Resolver, Scope, type Subject } from '../../render/index.js';
import type { CompileEnvironment } from '../environment.js';
import { type Parsed, type Renderable, renderAndParse } from './renderable.js';

type Named = Pick<Subject, 'relation' | 'quoting'>;

interface Rendering {
  readonly parsed: Parsed;
  readonly self: Named;
}

/** Renderings to keep between compiles. Valid while the project's settings, YAML, macros and target stay the same. */
export type RenderCache = WeakMap<object, Rendering>;

/**
 * Renders each template no more often than needed. A template needs the relations of the nodes that it refers to, and those
 * are known only when every template has run; so the first rendering guesses, and is repeated where it guessed wrong.
 */
export class Renderings {
  private readonly fresh: RenderCache = new WeakMap();

  constructor(
    private readonly environment: CompileEnvironment,
    private readonly kept: RenderCache = new WeakMap(),
  ) {}

  /** Any rendering of the unit, even one that guessed wrong. */
  async first(renderable: Renderable, subject: Subject, resolver: Resolver): Promise<Parsed> {
    return this.find(renderable)?.parsed ?? this.render(renderable, subject, resolver);
  }

  /** A rendering that agrees with `resolver` and with the subject's relation. */
  async final(renderable: Renderable, subject: Subject, resolver: Resolver): Promise<Parsed> {
    const { parsed, self } = this.find(renderable) ?? {};
    const holds =
      parsed !== undefined &&
      (!parsed.findings.usesThis || sameName(self, subject)) &&
      parsed.findings.references.every(({ reference, given }) => {
        const actual = resolver(reference);
        return actual.ephemeral === given.ephemeral && actual.text === given.text && sameName(actual, given);
      });
    return holds ? parsed : this.render(renderable, subject, resolver);
  }

  private find({ identity }: Renderable): Rendering | undefined {
    return this.fresh.get(identity) ?? this.kept.get(identity);
  }

  private async render(renderable: Renderable, subject: Subject, resolver: Resolver): Promise<Parsed> {
    const parsed = await renderAndParse(renderable, new Scope(this.environment, resolver, subject));
    const rendering = { parsed, self: subject };
    this.fresh.set(renderable.identity, rendering);
    if (!parsed.findings.transient) this.kept.set(renderable.identity, rendering);
    return parsed;
  }
}

function sameName({ relation: a, quoting: first }: Named = {}, { relation: b, quoting: second }: Named): boolean {
  const sameQuoting = first === second || JSON.stringify(first) === JSON.stringify(second);
  return a?.name === b?.name && a?.schema === b?.schema && a?.database === b?.database && sameQuoting;
}
