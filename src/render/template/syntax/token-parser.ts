import nunjucks from 'nunjucks/src/parser.js';
import { LIMITS } from '../limits.js';
import type { JinjaLexer, Token } from './lexer.js';
import type { Expression } from './nodes.js';

/** nunjucks's parser, with errors at offsets and a limit on nesting. */
export class TokenParser extends nunjucks.Parser<Token, Expression> {
  private depth = 0;

  constructor(protected readonly lexer: JinjaLexer) {
    super(lexer);
  }

  /** Where the last token that was read ends. */
  protected get end(): number {
    return this.peekToken().previousEnd;
  }

  protected at(operator: string): boolean {
    const token = this.peekToken();
    return token.type === 'operator' && token.value === operator;
  }

  protected atSymbol(name: string): boolean {
    const token = this.peekToken();
    return token.type === 'symbol' && token.value === name;
  }

  override skipValue(type: Token['type'], value: string): boolean {
    const token = this.peekToken();
    if (token.value !== value || token.type !== type) return false;
    this.nextToken();
    return true;
  }

  protected skipOperator(operator: string): boolean {
    return this.skipValue('operator', operator);
  }

  protected expectOperator(operator: string): void {
    if (!this.skipOperator(operator)) this.unexpected(`"${operator}"`);
  }

  protected expectSymbol(name: string): void {
    if (!this.skipSymbol(name)) this.unexpected(`"${name}"`);
  }

  expectToken(type: Token['type'], description: string): Token {
    return this.peekToken().type === type ? this.nextToken() : this.unexpected(description);
  }

  protected unexpected(wanted: string, token = this.peekToken()): never {
    const found = token.type === 'end' ? 'the end' : token.type === 'string' ? 'a string' : `"${token.value}"`;
    const isNestedTag =
      token.type === 'operator' && /^(\{\{|\}\})$/.test(this.lexer.str.slice(token.start, token.start + 2));
    const hint = isNestedTag ? 'inside a tag, write the expression without {{ }}' : undefined;
    return this.lexer.refuse(`expected ${wanted}, found ${found}`, token, hint);
  }

  /** Items up to `closer`, separated by commas; one may trail. */
  protected parseList<T>(closer: string, parseItem: () => T): T[] {
    const items: T[] = [];
    while (!this.skipOperator(closer)) {
      if (items.length > 0) {
        if (!this.skipOperator(',')) this.unexpected(`"," or "${closer}"`);
        if (this.skipOperator(closer)) break;
      }
      items.push(parseItem());
    }
    return items;
  }

  protected nested<T>(parse: () => T): T {
    if (++this.depth > LIMITS.nesting) {
      this.lexer.refuse(`nesting exceeds the limit of ${LIMITS.nesting} levels`, this.peekToken());
    }
    const result = parse();
    this.depth--;
    return result;
  }
}
