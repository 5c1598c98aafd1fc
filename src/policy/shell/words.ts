import {
  type ArithmeticExpression,
  forEachChild,
  type ParameterExpansionPart,
  type ParsedScript,
  type SyntaxNode,
  type Word,
  type WordPart,
} from 'unbash';
import { LIMITS } from '../../core/limits.ts';
import { type Inquiry, quote, UNSEEN } from '../inquiry.ts';
import { DEEP, isLiteral, isNumeric, isUnknown, markGlob, NUMBER, ONE, STAR, UNKNOWN } from '../marks.ts';
import { expandBraces } from './braces.ts';
import type { Output, State } from './state.ts';
import { readVariable } from './variables.ts';
import { holdForZsh } from './zsh.ts';
import { unquotedText } from './zsh-words.ts';

/** Where an unquoted expansion splits a word. No argument can hold it. */
const BREAK = '\0';

/** Expands words as far as can be known, and judges every command that they would run. */
export class WordExpander {
  readonly #inquiry: Inquiry;
  readonly #state: State;
  readonly #run: (script: ParsedScript) => Output;

  constructor(inquiry: Inquiry, state: State, run: (script: ParsedScript) => Output) {
    this.#inquiry = inquiry;
    this.#state = state;
    this.#run = run;
  }

  /** The arguments that a word becomes. */
  fields(word: Word): string[] {
    const fields = this.#fields(word);
    for (const field of fields) this.checkStart(word, field);
    return fields;
  }

  /** To zsh, `=ls` is the path of ls, and `~x` the folder in the variable `x`. */
  checkStart(word: Word, value: string): void {
    const [, sign] = /^(=(?=[^=])|~(?=[a-z_]))/i.exec(value) ?? [];
    if (sign && unquotedText(word).includes(sign)) holdForZsh(this.#inquiry, word.text);
  }

  #fields(word: Word): string[] {
    if (!word.parts) return [word.value];
    let variants = [''];
    for (const part of word.parts) {
      const isPlainBraces = part.type === 'BraceExpansion' && !/[\\'"$`<>]/.test(part.text);
      const choices = isPlainBraces ? expandBraces(markGlob(part.text)) : [this.#part(part, false)];
      variants = variants.flatMap((start) => choices.map((choice) => start + choice));
      if (variants.length > LIMITS.policyVariants * 4) variants = [UNKNOWN];
      this.#inquiry.spend(variants.length);
    }
    const fields = variants.flatMap((variant) => variant.split(BREAK)).filter(Boolean);
    this.#inquiry.spend(fields.reduce((steps, field) => steps + 1 + (field.length >> 6), 0));
    if (fields.length === 0 && /['"]/.test(word.text)) return [''];
    return fields.map((field) => field.replaceAll(`${STAR}${STAR}/`, `${DEEP}/`));
  }

  /** The one string that a word becomes where nothing is split or globbed. */
  text(word: { value: string; parts?: readonly WordPart[] | undefined }): string {
    const text = word.parts?.map((part) => this.#part(part, true)).join('') ?? word.value;
    this.#inquiry.spend(text.length >> 6);
    return text;
  }

  /** Judges arithmetic, which evaluates any variable's text as code. Gives the names that it sets. */
  arithmetic(expression: ArithmeticExpression | undefined): string[] {
    const assigned: string[] = [];
    const visit = (node: SyntaxNode): void => {
      if (node.type === 'ArithmeticWord') this.requireNumber(node.parts ? this.text(node) : node.value);
      else if (node.type === 'ArithmeticCommandExpansion') this.requireNumber(this.#substitute(node.script));
      else if (node.type === 'ArithmeticBinary' && /^([-+*/%&|^]|<<|>>)?=$/.test(node.operator)) {
        assigned.push(node.left.type === 'ArithmeticWord' ? node.left.value : UNKNOWN);
        if (node.operator !== '=') visit(node.left);
        this.#inquiry.nested(() => visit(node.right));
      } else {
        const isStep = node.type === 'ArithmeticUnary' && /^(\+\+|--)$/.test(node.operator);
        if (isStep) assigned.push(node.operand.type === 'ArithmeticWord' ? node.operand.value : UNKNOWN);
        this.#inquiry.nested(() => forEachChild(node, visit));
      }
    };
    if (expression) visit(expression);
    else this.#inquiry.ask('The arithmetic is not understood.', UNSEEN);
    return assigned;
  }

  requireNumber(text: string): void {
    const [, name] = /^\$?([a-z_]\w*|[?#])$/i.exec(text) ?? [];
    if (isNumeric(name ? readVariable(this.#inquiry, this.#state, name) : text)) return;
    this.#inquiry.ask(`Arithmetic on ${quote(text)} can run code hidden in it; use plain numbers.`, UNSEEN);
  }

  #part(part: WordPart, isQuoted: boolean): string {
    const split = (value: string) => {
      if (isQuoted) return value;
      return markGlob(value)
        .replaceAll(UNKNOWN, `${UNKNOWN} ${UNKNOWN}`)
        .replace(/[ \t\n]+/g, BREAK);
    };
    const splitVariable = (value: string) => {
      // zsh neither splits nor globs a variable's value.
      if (!isQuoted && /[ \t\n*?[]/.test(value)) holdForZsh(this.#inquiry, part.text);
      return split(value);
    };
    switch (part.type) {
      case 'Literal':
      case 'SingleQuoted':
        return part.value;
      case 'AnsiCQuoted':
        return part.value.split(BREAK)[0] ?? '';
      case 'DoubleQuoted':
      case 'LocaleString':
        return part.parts.map((child) => this.#part(child, true)).join('');
      case 'Glob':
        if (part.parts?.some(({ type }) => type !== 'Literal')) return this.#opaque(part);
        return isQuoted ? part.text : part.kind === 'star' ? STAR.repeat(part.text === '**' ? 2 : 1) : ONE;
      case 'SimpleExpansion':
        return splitVariable(readVariable(this.#inquiry, this.#state, part.text.slice(1)));
      case 'ParameterExpansion':
        return splitVariable(this.#inquiry.nested(() => this.#parameter(part)));
      case 'CommandExpansion':
        // `${ …; }` runs in the shell itself, so it can change the folder.
        if (part.text.startsWith('${')) this.#opaque({ ...part, script: undefined });
        return split(this.#substitute(part.script));
      case 'ProcessSubstitution':
        this.#substitute(part.script);
        return '/dev/stdin';
      case 'ArithmeticExpansion':
        if (this.arithmetic(part.expression).length > 0) this.#inquiry.ask('An expansion sets a variable.', UNSEEN);
        return NUMBER;
      case 'BraceExpansion':
        return isQuoted && !part.parts ? part.text : this.#opaque(part);
      case 'ExtendedGlob':
        return this.#opaque(part);
    }
  }

  #substitute(script: ParsedScript | undefined): string {
    if (!script) this.#inquiry.ask('A substitution could not be parsed.', { lifted: 'never' });
    return (script && this.#run(script))?.join('\n') ?? UNKNOWN;
  }

  #parameter(part: ParameterExpansionPart): string {
    const { prefix, index, operation } = part;
    const value = readVariable(this.#inquiry, this.#state, part.parameter);
    if (prefix === '!' || (index && !/^(\d+|[@*])$/.test(index.text))) return this.#opaque(part);
    if (!operation) return prefix === '#' ? NUMBER : index && part.parameter !== 'PIPESTATUS' ? UNKNOWN : value;
    if (operation.type === 'Remove') return trim(value, operation.operator, this.text(operation.operand));
    if (operation.type === 'Default' && /^:?[-?]$/.test(operation.operator)) {
      this.text(operation.operand);
      return value === '' || index ? UNKNOWN : value;
    }
    if (operation.type !== 'Replace') return this.#opaque(part);
    const [from, to] = [this.text(operation.pattern), this.text(operation.replacement)];
    const isPlain = operation.operator === '/' && /^[\w.-]+$/.test(from) && /^[\w.-]*$/.test(to) && isLiteral(value);
    return isPlain ? value.replace(from, to) : UNKNOWN;
  }

  /** Holds an expansion that is not understood, and still judges the commands in it. */
  #opaque(part: WordPart): string {
    this.#inquiry.ask(`The expansion ${quote(part.text)} is not understood; write the value out.`, UNSEEN);
    const visit = (node: SyntaxNode): void => {
      if (node.type === 'Script') this.#run(node);
      else if (node.type === 'SimpleExpansion') this.#part(node, true);
      else this.#inquiry.nested(() => forEachChild(node, visit));
    };
    forEachChild(part, visit);
    return UNKNOWN;
  }
}

/** The usual ways to cut a file name: `${f%.ts}`, `${f%.*}` and `${f##*\/}`. */
function trim(value: string, operator: string, pattern: string): string {
  if (isUnknown(value)) return UNKNOWN;
  if (operator === '##' && pattern === '*/') return value.slice(value.lastIndexOf('/') + 1);
  if (operator === '%' && pattern === '.*' && /\.\w+$/.test(value)) return value.slice(0, value.lastIndexOf('.'));
  if (!/^[\w./-]+$/.test(pattern)) return UNKNOWN;
  if (operator.startsWith('%')) return value.endsWith(pattern) ? value.slice(0, -pattern.length) : UNKNOWN;
  return value.startsWith(pattern) ? value.slice(pattern.length) : UNKNOWN;
}
