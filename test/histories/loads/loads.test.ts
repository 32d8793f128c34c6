/** Histories in which a loader feeds the project, and most changes concern only some of its models. */
import { testHistories } from '../suite.js';
import { play } from './driver.js';
import { generateHistory } from './generator.js';

testHistories({
  claim: 'builds all that a change calls for, and no more',
  runs: 2,
  generate: generateHistory,
  play,
});
