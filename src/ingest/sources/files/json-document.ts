import { didYouMean } from '../../../diagnostics/index.js';
import { JsonTokens } from '../../formats/json/tokens.js';
import { wrapperFields } from '../../formats/json/wrapper.js';
import { type DecodedText, decodeText } from '../../formats/text.js';
import { InputFile, shown } from '../../input-file.js';
import type { SourceTools } from '../source-function.js';
import { PIECE_LENGTH, save, type Workplace } from './save.js';

/** An empty list under another name, such as `tags`, is more likely a field of the one row. */
const USUAL_NAME = /(^|\.)(data|items|results?|rows|records|values?|entries|hits|objects)$/i;

/** A JSON response, walked as a stream. A path is keys and positions joined by dots. */
export class JsonDocument {
  private constructor(
    private readonly input: InputFile,
    private readonly text: DecodedText,
  ) {}

  static async open({ file, name }: { file: string; name: string }, encoding?: string): Promise<JsonDocument> {
    const input = new InputFile({ path: file, displayPath: name });
    return new JsonDocument(input, await decodeText(input, encoding));
  }

  /** The path to the one list of objects in a wrapper, or else to the empty list that stands for no rows. */
  guessRowsPath(warn?: SourceTools['warn']): string {
    const [filled, empty]: [string[], string[]] = [[], []];
    let hasMore = false;
    const tokens = this.tokens();
    try {
      for (const { path, holds } of tokens.peek() === '{' ? wrapperFields(tokens) : []) {
        if (holds === 'other') hasMore = true;
        else (holds === 'rows' ? filled : empty).push(path.join('.'));
      }
      if (tokens.peek() !== '') return '';
    } finally {
      tokens.close();
    }
    const [path = '', other] = filled.length > 0 ? filled : empty.filter((name) => !hasMore || USUAL_NAME.test(name));
    const hint = `set rows_path='${path}', or rows_path='' to read the document as one row`;
    if (filled.length > 1) this.input.fail(`the rows may be under ${shown(path)} or ${shown(other ?? '')}`, { hint });
    if (path !== '' && hasMore) warn?.(`read only the rows under ${shown(path)}`, hint);
    return path;
  }

  /** Writes the rows as JSON Lines, digit for digit. */
  async saveRows(path: string, place: Workplace): Promise<{ file: string; count: number }> {
    const tokens = this.tokens();
    let count = 0;
    const missing = (key: string, keys: readonly string[]) => {
      const hint = didYouMean(key, keys) ?? (keys.length > 0 ? `it has ${keys.slice(0, 10).join(', ')}` : undefined);
      this.input.fail(`rows_path names ${shown(key)}, which is not here`, { line: tokens.line, hint });
    };
    function* pieces(): Generator<string> {
      let piece = '';
      while (tokens.peek() !== '') {
        for (const _ of descend(tokens, keysOf(path), missing)) {
          for (const _row of tokens.peek() === '[' ? tokens.items('[') : [0]) {
            const row = tokens.value();
            if (row === 'null') continue;
            count++;
            piece += `${row}\n`;
            if (piece.length < PIECE_LENGTH) continue;
            yield piece;
            piece = '';
          }
        }
      }
      yield piece;
    }
    try {
      const file = await save(pieces(), this.input.displayPath, place);
      return { file, count };
    } finally {
      tokens.close();
    }
  }

  /** The text of the single value at `path`; `null` for null and false; nothing if there is no such place. */
  textAt(path: string): string | null | undefined {
    const tokens = this.tokens();
    try {
      for (const _ of descend(tokens, keysOf(path), () => {})) {
        const first = tokens.peek();
        if (first === '"') return tokens.string();
        if (first === '{' || first === '[') this.input.fail(`${shown(path)} holds more than a single value`);
        const word = tokens.scalar();
        return word === 'null' || word === 'false' ? null : word;
      }
      return undefined;
    } finally {
      tokens.close();
    }
  }

  private tokens(): JsonTokens {
    return new JsonTokens(this.text.chunks(), this.input);
  }
}

function keysOf(path: string): string[] {
  return path
    .replace(/^\$(\.|$)/, '')
    .split('.')
    .filter((key) => key !== '');
}

/** Stops before the value at `keys`, which the caller reads. A key may itself hold dots, as `@odata.nextLink` does. */
function* descend(
  tokens: JsonTokens,
  keys: readonly string[],
  onMissing: (key: string, present: readonly string[]) => void,
): Generator<void> {
  if (keys.length === 0) return yield;
  const open = tokens.peek();
  const present: string[] = [];
  let [position, isFound] = [0, false];
  if (open !== '{' && open !== '[') tokens.value(false);
  else {
    for (const _ of tokens.items(open)) {
      const key = open === '{' ? tokens.key() : String(position++);
      const steps = key.split('.');
      if (present.length < 100) present.push(key);
      if (steps.every((step, at) => step === keys[at])) {
        isFound = true;
        yield* descend(tokens, keys.slice(steps.length), onMissing);
      } else tokens.value(false);
    }
  }
  if (!isFound) onMissing(keys[0] ?? '', present);
}
