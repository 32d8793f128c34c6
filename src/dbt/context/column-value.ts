import { fail } from '../../diagnostics/index.js';
import { ClassObject, type Members, memberOf, methodsOf, optionalText } from '../../render/index.js';
import { expectInteger, fromJs, hostFunction, str, TemplateObject, type Value } from '../../render/template/index.js';
import { alwaysQuoted, type Column, readType } from '../../sql/index.js';

interface ColumnFacts {
  readonly name: string;
  readonly dtype: string;
  readonly size?: number;
  readonly precision?: number;
  readonly scale?: number;
}

/** Where dbt's adapters describe columns differently. */
interface ColumnStyle {
  /** `numeric(10,2)` is the `dtype` numeric with a precision and a scale. */
  readonly splitsSizes: boolean;
  /** The types whose `data_type` gets no size when they have none. */
  readonly unsized: readonly string[];
}

const STYLES = new Map<string, ColumnStyle>([['duckdb', { splitsSizes: false, unsized: [] }]]);
const USUAL_STYLE: ColumnStyle = { splitsSizes: true, unsized: ['text', 'character varying', 'varchar'] };
const USUAL_STRING_SIZE = 256;

/** dbt goes by the bare name: to it, `DECIMAL(10,2)` is no number, and `bpchar` no string. */
const typeOf = (dtype: string) => (dtype.includes('(') ? undefined : readType(dtype));
const isString = (dtype: string) => /^(text|character varying|character|varchar)$/i.test(dtype);
const isFloat = (dtype: string) => typeOf(dtype)?.category === 'float';
const isInteger = (dtype: string) => typeOf(dtype)?.bits !== undefined;
const isNumeric = (dtype: string) => typeOf(dtype)?.category === 'decimal';

/** dbt's Column, as `adapter.get_columns_in_relation` gives it. */
export class ColumnValue extends TemplateObject {
  readonly typeName = 'Column';
  private readonly style: ColumnStyle;

  constructor(
    readonly facts: ColumnFacts,
    adapter: string,
  ) {
    super();
    this.style = STYLES.get(adapter) ?? USUAL_STYLE;
  }

  static of({ name, type }: Column, adapter: string): ColumnValue {
    const { splitsSizes } = STYLES.get(adapter) ?? USUAL_STYLE;
    return new ColumnValue(splitsSizes ? described(name, type) : { name, dtype: type }, adapter);
  }

  get isString(): boolean {
    return isString(this.facts.dtype);
  }

  get stringSize(): number {
    const { dtype, size = USUAL_STRING_SIZE } = this.facts;
    return isString(dtype) ? size : fail('string_size() needs a column of text');
  }

  get dataType(): string {
    const { dtype, size, precision, scale } = this.facts;
    if (size === undefined && this.style.unsized.includes(dtype.toLowerCase())) return dtype;
    if (isString(dtype)) return stringType(this.stringSize);
    return isNumeric(dtype) ? numericType(dtype, fromJs(precision), fromJs(scale)) : dtype;
  }

  override attribute(name: string): Value | undefined {
    const own = memberOf(MEMBERS, this, name);
    return own === undefined ? memberOf(TYPE_FUNCTIONS, null, name) : own;
  }

  override attributeNames(): string[] {
    return Object.keys(MEMBERS);
  }

  override repr(): string {
    return `<Column ${this.facts.name} (${this.dataType})>`;
  }

  override equals(other: Value): boolean {
    return other instanceof ColumnValue && other.repr() === this.repr();
  }

  override toJs(): unknown {
    return { column: this.facts.name, dtype: this.facts.dtype };
  }
}

function described(name: string, type: string): ColumnFacts {
  const [, before, first, second, after] = /^([^(]+)\((\d+)(?:, ?(\d+))?\)([^[]*)$/.exec(type) ?? [];
  if (before === undefined) return { name, dtype: type };
  const dtype = before + after;
  if (isNumeric(dtype)) return { name, dtype, precision: Number(first), scale: Number(second ?? 0) };
  return { name, dtype, size: isString(dtype) ? Number(first) : undefined };
}

function stringType(size: Value): string {
  return `character varying(${typeof size === 'number' ? size : str(size)})`;
}

function numericType(dtype: string, precision: Value, scale: Value): string {
  return precision === null || scale === null ? dtype : `${dtype}(${str(precision)},${str(scale)})`;
}

function translateType(label: Value): string {
  return str(label).toUpperCase() === 'STRING' ? 'TEXT' : str(label);
}

const method = methodsOf<ColumnValue>();
const isOneOf = (...kinds: ((dtype: string) => boolean)[]) =>
  method([], ({ facts }) => kinds.some((isOfKind) => isOfKind(facts.dtype)));

const MEMBERS: Members<ColumnValue> = {
  name: ({ facts }) => facts.name,
  column: ({ facts }) => facts.name,
  quoted: ({ facts }) => alwaysQuoted(facts.name),
  dtype: ({ facts }) => facts.dtype,
  data_type: ({ dataType }) => dataType,
  expanded_data_type: ({ dataType }) => dataType,
  char_size: ({ facts }) => fromJs(facts.size),
  numeric_precision: ({ facts }) => fromJs(facts.precision),
  numeric_scale: ({ facts }) => fromJs(facts.scale),
  is_string: isOneOf(isString),
  is_float: isOneOf(isFloat),
  is_integer: isOneOf(isInteger),
  is_numeric: isOneOf(isNumeric),
  is_number: isOneOf(isInteger, isNumeric, isFloat),
  is_struct: isOneOf((dtype) => /^struct/i.test(dtype)),
  string_size: method([], (self) => BigInt(self.stringSize)),
  literal: method(['value'], (self, [value]) => `${str(value)}::${self.dataType}`),
  can_expand_to: method(['other_column'], (self, [other]) => {
    const areStrings = other instanceof ColumnValue && [self, other].every(({ facts }) => isString(facts.dtype));
    return areStrings && other.stringSize > self.stringSize;
  }),
};

const classMethod = methodsOf<null>();
const TYPE_FUNCTIONS: Members<null> = {
  translate_type: classMethod(['dtype'], (_, [label]) => translateType(label)),
  string_type: classMethod(['size'], (_, [size]) => stringType(size)),
  numeric_type: classMethod(['dtype', 'precision', 'scale'], (_, [dtype, precision, scale]) =>
    numericType(str(dtype), precision, scale),
  ),
};

/** `api.Column`. */
export function columnClass(adapter: string): Value {
  const parameters = ['column', 'dtype', 'char_size?', 'numeric_precision?', 'numeric_scale?'] as const;
  const create = hostFunction('Column', parameters, ([name, dtype, ...sizes]) => {
    const [size, precision, scale] = sizes.map((one) =>
      optionalText(one) === null ? undefined : expectInteger(one ?? 0n),
    );
    return new ColumnValue({ name: str(name), dtype: str(dtype), size, precision, scale }, adapter);
  });
  return new ClassObject(create, {
    ...TYPE_FUNCTIONS,
    create: classMethod(['name', 'label_or_dtype'], (_, [name, label]) => {
      return new ColumnValue({ name: str(name), dtype: translateType(label) }, adapter);
    }),
    from_description: classMethod(['name', 'raw_data_type'], (_, [name, type]) => {
      return new ColumnValue(described(str(name), str(type)), adapter);
    }),
  });
}
