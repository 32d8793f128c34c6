import { isMapping as isPlainMapping, type Rules } from '../../project/index.js';
import type { Relation } from '../../sql/index.js';
import { alwaysQuoted } from '../../sql/index.js';
import type { Environment } from '../environment.js';
import type { Referent } from '../subject.js';
import { fromJs, type Keywords, str, TemplateObject, toJs, truthy, Undefined, type Value } from '../template/index.js';
import { type Members, memberOf, methodsOf } from './members.js';

const PARTS = ['database', 'schema', 'identifier'] as const;
type Part = (typeof PARTS)[number];
type Policy = Readonly<Partial<Record<Part, boolean | null>>>;

interface RelationFacts {
  readonly path: Readonly<Record<Part, string | null>>;
  readonly type: string | null;
  /** A part is quoted, and included, unless these say `false`. */
  readonly quoting?: Policy;
  readonly including?: Policy;
  /** Printed instead of the parts, such as a file's path. */
  readonly text?: string;
  /** The target's own spelling, printed until a part or a policy is changed. */
  readonly spelling?: string;
}

/** What `ref`, `source`, `this` and `api.Relation.create` give. It prints as the relation's name in SQL. */
export class RelationValue extends TemplateObject {
  readonly typeName = 'Relation';

  constructor(readonly facts: RelationFacts) {
    super();
  }

  /** `rules` are those of the template that prints it. */
  static of({ naming, target }: Environment, rules: Rules, referent: Referent): RelationValue {
    const { relation, ephemeral, quoting, text } = referent;
    const path = { database: relation.database ?? target.database, schema: relation.schema, identifier: relation.name };
    return new RelationValue({
      path: ephemeral && text ? { database: null, schema: null, identifier: text } : path,
      type: ephemeral ? 'cte' : null,
      quoting,
      text,
      spelling: rules.printsFullNames ? undefined : naming.relationName(relation),
    });
  }

  /** The names as the database stores them. */
  stored({ naming, target }: Environment): Required<Relation> {
    const [database, schema, name] = PARTS.map((part) => {
      const written = this.facts.path[part];
      return written !== null && this.facts.quoting?.[part] === false ? naming.fold(written) : written;
    });
    return { database: database ?? target.database, schema: schema ?? target.schema, name: name ?? '' };
  }

  with(changes: Partial<RelationFacts>): RelationValue {
    const keepsSpelling = Object.keys(changes).every((key) => key === 'type');
    return new RelationValue({ ...this.facts, ...(!keepsSpelling && { spelling: undefined }), ...changes });
  }

  override attribute(name: string): Value | undefined {
    return memberOf(MEMBERS, this, name);
  }

  override attributeNames(): string[] {
    return Object.keys(MEMBERS);
  }

  /** Packages tell a relation from a string by this and its `metadata`. */
  override isMapping(): boolean {
    return true;
  }

  override str(): string {
    const { path, quoting, including, spelling, text = spelling } = this.facts;
    if (text !== undefined) return text;
    const written = PARTS.flatMap((part) => {
      const name = path[part];
      if (name === null || including?.[part] === false) return [];
      return quoting?.[part] === false ? name : alwaysQuoted(name);
    });
    return written.join('.');
  }

  override repr(): string {
    return this.str();
  }

  override toJs(): string {
    return this.str();
  }

  override equals(other: Value): boolean {
    return other instanceof RelationValue && other.hashKey() === this.hashKey();
  }

  override hashKey(): string {
    return `relation ${PARTS.map((part) => this.facts.path[part]).join('\0')}`;
  }
}

export function optionalText(value: Value | undefined): string | null {
  return value === undefined || value === null || value instanceof Undefined ? null : str(value);
}

/** The parts that are given, in the order of `PARTS`. */
function policyOf(values: readonly (Value | undefined)[]): Policy {
  return Object.fromEntries(
    PARTS.flatMap((part, at) => (optionalText(values[at]) === null ? [] : [[part, truthy(values[at] ?? null)]])),
  );
}

function pathOf(values: Keywords): Partial<RelationFacts['path']> {
  return Object.fromEntries(
    PARTS.flatMap((part) => (values.has(part) ? [[part, optionalText(values.get(part))]] : [])),
  );
}

/** Applies the keywords of `incorporate` and `create`. */
export function incorporate(relation: RelationValue, keywords: Keywords): RelationValue {
  const { path, type, quoting, including } = relation.facts;
  const given = (key: string) => {
    const value = toJs(keywords.get(key) ?? null);
    return isPlainMapping(value) ? value : undefined;
  };
  const [newPath, newQuoting, newIncluding] = [given('path'), given('quote_policy'), given('include_policy')];
  const parts = new Map(Object.entries(newPath ?? {}).map(([part, name]) => [part, fromJs(name)]));
  return relation.with({
    type: keywords.has('type') ? optionalText(keywords.get('type')) : type,
    ...(newPath && { path: { ...path, ...pathOf(parts) } }),
    ...(newQuoting && { quoting: { ...quoting, ...newQuoting } }),
    ...(newIncluding && { including: { ...including, ...newIncluding } }),
  });
}

const method = methodsOf<RelationValue>();
export const OPTIONAL_PARTS = ['database?', 'schema?', 'identifier?'] as const;
const identifier = ({ facts }: RelationValue) => facts.path.identifier;
const isOfType = (type: string) => (self: RelationValue) => self.facts.type === type;
const policyValue = (policy: Policy = {}) =>
  fromJs(Object.fromEntries(PARTS.map((part) => [part, policy[part] !== false])));

const MEMBERS: Members<RelationValue> = {
  database: ({ facts }) => facts.path.database,
  schema: ({ facts }) => facts.path.schema,
  identifier,
  name: identifier,
  table: identifier,
  type: ({ facts }) => facts.type,
  path: ({ facts }) => fromJs(facts.path),
  quote_policy: ({ facts }) => policyValue(facts.quoting),
  include_policy: ({ facts }) => policyValue(facts.including),
  quote_character: () => '"',
  metadata: () => fromJs({ type: 'BaseRelation' }),
  is_table: isOfType('table'),
  is_view: isOfType('view'),
  is_cte: isOfType('cte'),
  is_materialized_view: isOfType('materialized_view'),
  get: method(['key', 'default?'], (self, [key, fallback = null]) => self.attribute(str(key)) ?? fallback),
  render: method([], (self) => self.str()),
  quoted: method(['identifier'], (_, [name]) => alwaysQuoted(str(name))),
  include: method(OPTIONAL_PARTS, (self, parts) =>
    self.with({ including: { ...self.facts.including, ...policyOf(parts) } }),
  ),
  quote: method(OPTIONAL_PARTS, (self, parts) => self.with({ quoting: { ...self.facts.quoting, ...policyOf(parts) } })),
  incorporate: method(['**changes'], (self, [changes]) => incorporate(self, changes)),
  replace_path: method(['**parts'], (self, [parts]) => self.with({ path: { ...self.facts.path, ...pathOf(parts) } })),
  without_identifier: method([], (self) => self.with({ path: { ...self.facts.path, identifier: null } })),
  information_schema: method(['view_name?'], (self, [view]) => {
    const path = { ...self.facts.path, schema: 'information_schema', identifier: optionalText(view) };
    return self.with({ path, type: 'view', quoting: { ...self.facts.quoting, schema: false, identifier: false } });
  }),
  matches: method(OPTIONAL_PARTS, ({ facts }, names) =>
    PARTS.every((part, at) => {
      const fold = (name: string | null) => (facts.quoting?.[part] === false ? name?.toLowerCase() : name);
      const wanted = optionalText(names[at]);
      return wanted === null || fold(wanted) === fold(facts.path[part]);
    }),
  ),
  relation_max_name_length: method([], () => 63n),
};
