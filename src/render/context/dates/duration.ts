import { fail } from '../../../diagnostics/index.js';
import {
  type ArithmeticOperator,
  applyOperator,
  hostFunction,
  TemplateObject,
  type Value,
} from '../../template/index.js';

export const SECOND = 1_000_000n;
export const DAY = 86_400n * SECOND;

export function floorDivide(a: bigint, b: bigint): bigint {
  return a / b - (a % b !== 0n && a < 0n !== b < 0n ? 1n : 0n);
}

export function modulo(a: bigint, b: bigint): bigint {
  return a - floorDivide(a, b) * b;
}

export function padded(number: number | bigint, width = 2): string {
  return String(number).padStart(width, '0');
}

/** Python's timedelta. */
export class Duration extends TemplateObject {
  readonly typeName = 'timedelta';

  constructor(readonly micros: bigint) {
    super();
  }

  /** `amount` times `unit` microseconds. */
  static of(amount: Value, unit: bigint): Duration {
    if (typeof amount === 'bigint' || typeof amount === 'boolean') return new Duration(BigInt(amount) * unit);
    const number = amount instanceof TemplateObject ? amount.asNumber() : amount;
    const micros = typeof number === 'number' ? Math.round(number * Number(unit)) : Number.NaN;
    return Number.isFinite(micros) ? new Duration(BigInt(micros)) : fail('a timedelta is made of numbers');
  }

  private get parts() {
    const rest = modulo(this.micros, DAY);
    return { days: floorDivide(this.micros, DAY), seconds: rest / SECOND, microseconds: rest % SECOND };
  }

  override attribute(name: string): Value | undefined {
    if (name === 'total_seconds') return hostFunction(name, [], () => Number(this.micros) / 1e6);
    return name === 'days' || name === 'seconds' || name === 'microseconds' ? this.parts[name] : undefined;
  }

  override str(): string {
    const { days, seconds, microseconds } = this.parts;
    const clock = `${seconds / 3600n}:${padded((seconds / 60n) % 60n)}:${padded(seconds % 60n)}`;
    const dayText = days === 0n ? '' : `${days} day${days === 1n || days === -1n ? '' : 's'}, `;
    return `${dayText}${clock}${microseconds ? `.${padded(microseconds, 6)}` : ''}`;
  }

  override repr(): string {
    const given = Object.entries(this.parts).flatMap(([name, count]) => (count ? `${name}=${count}` : []));
    return `datetime.timedelta(${given.join(', ') || 0})`;
  }

  override truthy(): boolean {
    return this.micros !== 0n;
  }

  override equals(other: Value): boolean {
    return this.compare(other) === 0;
  }

  override hashKey(): string {
    return `timedelta ${this.micros}`;
  }

  override compare(other: Value): number | undefined {
    return other instanceof Duration ? Number(this.micros - other.micros) : undefined;
  }

  override negate(): Value {
    return new Duration(-this.micros);
  }

  override operate(operator: ArithmeticOperator, other: Value, reflected: boolean): Value | undefined {
    if (other instanceof Duration && operator !== '*' && operator !== '**') {
      const result = applyOperator(operator, this.micros, other.micros);
      return operator === '/' || operator === '//' ? result : Duration.of(result, 1n);
    }
    const isScaling = operator === '*' || (!reflected && (operator === '/' || operator === '//'));
    if (!isScaling || (typeof other !== 'bigint' && typeof other !== 'number')) return undefined;
    return Duration.of(applyOperator(operator, this.micros, other), 1n);
  }
}
