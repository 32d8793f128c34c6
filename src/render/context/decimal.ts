import { fail } from '../../diagnostics/index.js';
import {
  type ArithmeticOperator,
  applyOperator,
  formatValue,
  hostFunction,
  TemplateObject,
  Tuple,
  type Value,
} from '../template/index.js';

/** The digits that Python keeps of a quotient. */
const PRECISION = 28;

/** Python's Decimal, as queries give it: `units` × 10^-`scale`. */
export class Decimal extends TemplateObject {
  readonly typeName = 'Decimal';

  constructor(
    private readonly units: bigint,
    private readonly scale: number,
  ) {
    super();
  }

  /** Nothing for text that is no plain number, such as NaN. */
  static parse(text: string): Decimal | undefined {
    const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d+))?$/.exec(text) ?? [];
    return whole === undefined ? undefined : new Decimal(BigInt(whole + fraction), fraction.length);
  }

  override attribute(name: string): Value | undefined {
    if (name === 'normalize') return hostFunction(name, [], () => this.normalized());
    if (name !== 'as_tuple') return undefined;
    const digits = new Tuple([...String(magnitude(this.units))].map(BigInt));
    return hostFunction(name, [], () => new Tuple([this.units < 0n ? 1n : 0n, digits, BigInt(-this.scale)]));
  }

  override str(): string {
    if (this.scale < 0) {
      const [first, ...rest] = String(magnitude(this.units));
      return `${this.units < 0n ? '-' : ''}${first}${rest.length > 0 ? '.' : ''}${rest.join('')}E+${rest.length - this.scale}`;
    }
    const digits = String(magnitude(this.units)).padStart(this.scale + 1, '0');
    const point = digits.length - this.scale;
    return `${this.units < 0n ? '-' : ''}${digits.slice(0, point)}${this.scale > 0 ? '.' : ''}${digits.slice(point)}`;
  }

  override repr(): string {
    return `Decimal('${this.str()}')`;
  }

  override format(spec: string): string {
    const places = /\.(\d+)f$/i.exec(spec)?.[1];
    return spec === '' ? this.str() : formatValue((places ? this.round(Number(places)) : this).asNumber(), spec);
  }

  override asNumber(): number {
    return Number(this.str());
  }

  override round(places: number): Decimal {
    const scale = Math.min(Math.max(places, 0), 1000);
    const kept = Math.max(Math.min(places, scale), -1000);
    const rounded = kept >= this.scale ? this.at(kept) : divide(this.units, 10n ** BigInt(this.scale - kept));
    return new Decimal(rounded * 10n ** BigInt(scale - kept), scale);
  }

  override truthy(): boolean {
    return this.units !== 0n;
  }

  override toJs(): number {
    return this.asNumber();
  }

  override negate(): Value {
    return new Decimal(-this.units, this.scale);
  }

  override equals(other: Value): boolean {
    return this.compare(other) === 0;
  }

  override hashKey(inner: (value: Value) => unknown): unknown {
    return inner(this.asNumber());
  }

  override compare(other: Value): number | undefined {
    if (typeof other === 'number') return this.asNumber() - other;
    const that = decimalOf(other);
    const scale = Math.max(this.scale, that?.scale ?? 0);
    return that && Number(this.at(scale) - that.at(scale));
  }

  override operate(operator: ArithmeticOperator, other: Value, reflected: boolean): Value | undefined {
    const that = decimalOf(other);
    if (!that && typeof other !== 'number') return undefined;
    if (!that || operator === '**') {
      const [mine, theirs] = [this.asNumber(), that?.asNumber() ?? other];
      return reflected ? applyOperator(operator, theirs, mine) : applyOperator(operator, mine, theirs);
    }
    const [left, right] = reflected ? [that, this] : [this, that];
    if (operator === '*') return new Decimal(left.units * right.units, left.scale + right.scale);
    const scale = Math.max(left.scale, right.scale);
    const [a, b] = [left.at(scale), right.at(scale)];
    if (operator === '+' || operator === '-') return new Decimal(operator === '+' ? a + b : a - b, scale);
    if (b === 0n) fail('division by zero');
    if (operator === '/') return quotient(a, b, Math.max(0, left.scale - right.scale));
    return operator === '%' ? new Decimal(a % b, scale) : new Decimal(a / b, 0);
  }

  /** Without the zeros at its end. */
  private normalized(): Decimal {
    if (this.units === 0n) return new Decimal(0n, 0);
    let { units, scale } = this;
    for (; units % 10n === 0n; scale--) units /= 10n;
    return new Decimal(units, scale);
  }

  private at(scale: number): bigint {
    return this.units * 10n ** BigInt(scale - this.scale);
  }
}

function decimalOf(value: Value): Decimal | undefined {
  if (typeof value === 'bigint' || typeof value === 'boolean') return new Decimal(BigInt(value), 0);
  return value instanceof Decimal ? value : undefined;
}

function magnitude(units: bigint): bigint {
  return units < 0n ? -units : units;
}

/** Rounds half to even. */
function divide(a: bigint, b: bigint): bigint {
  const [whole, twiceRest] = [a / b, 2n * magnitude(a % b)];
  const isUp = twiceRest > magnitude(b) || (twiceRest === magnitude(b) && whole % 2n !== 0n);
  return isUp ? whole + (a < 0n === b < 0n ? 1n : -1n) : whole;
}

/** With the fewest places, from `leastScale` on, that make it exact or fill the precision. */
function quotient(a: bigint, b: bigint, leastScale: number): Decimal {
  for (let scale = leastScale; ; scale++) {
    const scaled = a * 10n ** BigInt(scale);
    if (scaled % b === 0n || String(magnitude(scaled / b)).length >= PRECISION)
      return new Decimal(divide(scaled, b), scale);
  }
}
