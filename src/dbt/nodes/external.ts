import type { ConfigLayer } from '../../project/index.js';

export function externalLayers(): ConfigLayer[] {
  return [];
}
