import type { MappedText } from '../../../diagnostics/index.js';
import { Analysis } from './analysis.js';
import { JinjaLexer } from './lexer.js';
import type { Body, FilterUse, MacroNode, Place, StatementOf } from './nodes.js';
import { StatementParser } from './statement-parser.js';

/** A parsed template. It holds no state, so it can be rendered any number of times. */
export interface Template {
  readonly source: MappedText;
  readonly body: Body;
  readonly blocks: ReadonlyMap<string, StatementOf<'Block'>>;
  readonly requiredFilters: readonly FilterUse[];
}

export function hasTemplateSyntax(text: string): boolean {
  return /\{[{%#]/.test(text);
}

/** Throws a `SlsbError` at the first fault. */
export function parseTemplate(written: MappedText): Template {
  const source = withUnixLineEnds(written);
  const end = source.text.endsWith('\n') ? source.length - 1 : source.length;
  return templateOf(source, new StatementParser(new JinjaLexer(source, { start: 0, end })).parseFile());
}

/** An expression without braces, as the template `{{ expression }}`. */
export function parseExpression(source: MappedText): Template {
  const place = { start: 0, end: source.length };
  const parser = new StatementParser(new JinjaLexer(source, place, true));
  const value = parser.parseTuple();
  parser.expectToken('end', 'the end of the expression');
  return templateOf(source, [{ typename: 'Output', value, ...place }]);
}

/** The definition that fills `place`, from its opening tag to its closing one. */
export function parseDefinition(source: MappedText, place: Place): MacroNode {
  const macro = new StatementParser(new JinjaLexer(source, place)).parseDefinition();
  new Analysis(source).definition(macro);
  return macro;
}

export function withUnixLineEnds(source: MappedText): MappedText {
  if (!source.text.includes('\r')) return source;
  const found = [...source.text.matchAll(/\r\n?/g)];
  return source.edit(found.map(({ index, 0: text }) => ({ start: index, end: index + text.length, text: '\n' })));
}

function templateOf(source: MappedText, body: Body): Template {
  const { blocks, requiredFilters } = new Analysis(source).file(body);
  return { source, body, blocks, requiredFilters };
}
