import fc from 'fast-check';
import { expect, test } from 'vitest';
import { translatePattern } from '../../src/dbt/context/modules/re-syntax.js';
import { SlsbError } from '../../src/diagnostics/index.js';
import { utcMoment } from '../../src/render/context/dates/moment.js';
import { parseIso, strptime } from '../../src/render/context/dates/moment-text.js';

const settings = { seed: 7, numRuns: 300 };

test('a moment is read back from its own text', () => {
  const dates = fc.date({ min: new Date('1000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
  const format = '%a %d %B %Y %I:%M:%S.%f %p %z';
  const readsBack = (date: Date) => {
    const moment = utcMoment(date);
    expect(parseIso(date.toISOString(), 'datetime')?.str()).toBe(moment.str());
    expect(strptime(moment.format(format), format).str()).toBe(moment.str());
  };
  fc.assert(fc.property(dates, readsBack), settings);
});

test('any pattern or date format gives a result or a diagnostic', () => {
  const texts = fc.string({ unit: fc.constantFrom(...'\\[]^(){}?P<>=#,|*+.$-%aYdw1 é😀') });
  const isAnswered = (text: string) => {
    for (const attempt of [
      () => translatePattern(text, 0),
      () => translatePattern(text, 64),
      () => strptime('1', text),
    ]) {
      try {
        attempt();
      } catch (thrown) {
        expect(thrown).toBeInstanceOf(SlsbError);
      }
    }
  };
  fc.assert(fc.property(texts, isAnswered), settings);
});
