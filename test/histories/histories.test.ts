/** Histories of types, hooks, scripts, failing rows and partial builds. */
import { play } from './driver.js';
import { generateHistory } from './generator.js';
import { testHistories } from './suite.js';

testHistories({
  claim: 'loses no value, shows no failed row, and ends as a clean build would',
  runs: 4,
  generate: generateHistory,
  play,
});
