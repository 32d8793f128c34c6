import { type Diagnostic, warning } from '../../diagnostics/index.js';
import { type Contents, readSource, type Source, YamlValue } from '../../project/index.js';

/** Applies each source that `overrides` a package's: its keys replace that source's, table by table. */
export function overrideSources({ sources, sourceOverrides }: Contents, diagnostics: Diagnostic[]): readonly Source[] {
  return sourceOverrides.reduce((all, override) => {
    const [packageName, name] = [override.get('overrides').string(), override.get('name').string()];
    const isOverridden = (source: Source) => source.package === packageName && source.sourceName === name;
    const first = all.find(isOverridden);
    if (!first) {
      const { span } = override.get('overrides');
      diagnostics.push(warning(`the package "${packageName}" has no source "${name}" to override`, { span }));
      return all;
    }
    const byName = (source: YamlValue) =>
      new Map(
        source
          .get('tables')
          .items()
          .map((table) => [table.get('name').value, table.mapping()]),
      );
    const changes = byName(override);
    const tables = [...byName(first.sourceEntry)].map(([table, keys]) => ({ ...keys, ...changes.get(table) }));
    const merged = { ...first.sourceEntry.mapping(), ...override.mapping(), tables };
    return [
      ...all.filter((source) => !isOverridden(source)),
      ...readSource(YamlValue.of(merged, override.span), first),
    ];
  }, sources);
}
