import { LazyMapping, type Scope } from '../../render/index.js';
import { hostFunction, pairsOf, str, type Value } from '../../render/template/index.js';

/** dbt's `context`: every name that a template sees. Macros add to it to share values for the rest of one rendering. */
export class ContextNames extends LazyMapping {
  constructor(private readonly scope: Scope) {
    super(
      'dict',
      (name) => scope.lookUp(name),
      () => [...new Set([...scope.environment.globals.keys(), ...scope.addedNames.keys()])],
    );
  }

  override attribute(name: string): Value | undefined {
    const { addedNames } = this.scope;
    if (name === 'update') {
      return hostFunction(name, ['other?', '**more'], ([other, more]) => {
        for (const [key, value] of [...(other === undefined ? [] : pairsOf(other)), ...more])
          addedNames.set(str(key), value);
        return null;
      });
    }
    if (name !== 'setdefault') return super.attribute(name);
    return hostFunction(name, ['key', 'default?'], ([key, fallback = null]) => {
      if (!this.contains(key)) addedNames.set(str(key), fallback);
      return this.item(key) ?? null;
    });
  }
}
