import { type Edit, MappedText, type Text } from '../../diagnostics/index.js';
import { type NamedTable, type Relation, redirectEdits, relationKey, Tokens } from '../../sql/index.js';
import type { SparkDialect } from './dialect.js';
import type { SparkSettings } from './settings.js';
import type { Statement } from './sql/statement.js';
import { foldedNames } from './sql/translate.js';

/** Where one session's statements find the tables that only it sees. Each has a private name, as SQL. */
export class Redirects {
  readonly temporaries = new Map<string, string>();
  private readonly drafted = new Map<string, string>();

  constructor(
    private readonly settings: SparkSettings,
    private readonly dialect: SparkDialect,
  ) {}

  set(relation: Relation, privateName: string | undefined): void {
    if (privateName) this.drafted.set(relationKey(this.dialect, relation), privateName);
    else this.drafted.delete(relationKey(this.dialect, relation));
  }

  /** The relation of the target's catalog that a dotted name means, unless it means a temporary table. */
  relationOf(parts: readonly string[]): Relation | undefined {
    const [name = '', schema = this.settings.schema, catalog = this.settings.catalog] = parts.toReversed();
    const isOurs = parts.length <= 3 && this.dialect.key(catalog) === this.dialect.key(this.settings.catalog);
    return isOurs && !this.temporary(parts) ? { schema, name } : undefined;
  }

  temporary(parts: readonly string[]): string | undefined {
    return parts.length === 1 ? this.temporaries.get(this.dialect.key(parts[0] ?? '')) : undefined;
  }

  /** The statement with its subject, and all that it reads, under their private names. */
  redirectStatement({ text, subject, effect }: Statement): MappedText {
    if (!subject) return this.redirect(text);
    const tokens = new Tokens(text, this.dialect.quoting);
    const edits = this.edits(tokens, [subject]);
    if (effect !== 'create' && this.find(subject.parts)) return text.edit(edits);
    return text.edit([...edits.filter(({ start }) => start !== subject.start), ...foldedNames(tokens, [subject])]);
  }

  /** The text with all that it reads under its private name. */
  redirect(query: Text): MappedText {
    if (this.drafted.size + this.temporaries.size === 0) return MappedText.from(query);
    const tokens = new Tokens(query, this.dialect.quoting);
    return tokens.source.edit(this.edits(tokens, []));
  }

  private edits(tokens: Tokens, subjects: readonly NamedTable[]): Edit[] {
    return redirectEdits(tokens, (parts) => this.find(parts.map(({ text }) => text)), subjects);
  }

  private find(parts: readonly string[]): string | undefined {
    const relation = this.relationOf(parts);
    return relation ? this.drafted.get(relationKey(this.dialect, relation)) : this.temporary(parts);
  }
}
