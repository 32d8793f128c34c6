import type { JsonTokens } from './tokens.js';

const MAX_WRAPPER_DEPTH = 3;

export interface WrapperField {
  readonly path: readonly string[];
  /** `rows` is an array with objects in it. */
  readonly holds: 'rows' | 'empty array' | 'other';
}

/** Passes over the object that comes next, such as `{"data": […]}`, and gives the places where its rows may be. */
export function* wrapperFields(tokens: JsonTokens, outer: readonly string[] = []): Generator<WrapperField> {
  for (const _ of tokens.items('{')) {
    const path = [...outer, tokens.key()];
    if (tokens.peek() === '{' && path.length < MAX_WRAPPER_DEPTH) yield* wrapperFields(tokens, path);
    else yield { path, holds: passOver(tokens) };
  }
}

function passOver(tokens: JsonTokens): WrapperField['holds'] {
  if (tokens.peek() !== '[') {
    tokens.value(false);
    return 'other';
  }
  let holds: WrapperField['holds'] = 'empty array';
  for (const _ of tokens.items('[')) {
    if (holds !== 'rows') holds = tokens.peek() === '{' ? 'rows' : 'other';
    tokens.value(false);
  }
  return holds;
}
