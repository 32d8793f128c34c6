import { expect, it } from 'vitest';
import { lostFacts } from './surface/facts.js';
import { pythonFacts } from './surface/python.js';

it('keeps every name, parameter and magic of the Python package', () => {
  expect(lostFacts('python', pythonFacts())).toEqual([]);
});
