// A child's commands run in the user's shell, which on a Mac is zsh. The parser reads only bash.
import { type Command, forEachChild, type ParsedScript, type Redirection, type SyntaxNode, type Word } from 'unbash';
import { type Inquiry, quote } from '../inquiry.ts';
import { WHY } from '../reasons.ts';
import { closesGroup, expandsDifferently, globsDifferently, unquotedText } from './zsh-words.ts';

/** `>!`, `>>|`, `>>&` and their like, all of which write to the word that follows. */
const ZSH_WRITE = /&?>>?&?!|(&>>?|>>&?|>&)\||>>&/g;
/** In `PYTHONPATH=$PYTHONPATH:src`, zsh sees a modifier, which can only cut the old value short. */
const EXTENDS_SEARCH_PATH = /^((?:PYTHON|MYPY|NODE_|CLASS)PATH)="?\$\1(:\w+)+"?$/;
const TAKES_REVISIONS =
  /^(log|show|diff|diff-tree|range-diff|rev-list|rev-parse|merge-base|cat-file|ls-tree|describe)$/;

interface Place {
  node: SyntaxNode;
  /** The text that the node's positions count in. */
  source: string;
  /** Parentheses here are quoted, or part of a regular expression. */
  isText: boolean;
}

export function holdForZsh(inquiry: Inquiry, text: string): void {
  inquiry.ask(`${quote(text)} ${WHY.zsh}.`, { why: 'zsh' });
}

/** Holds the first piece of syntax to which zsh gives another meaning. */
export function checkZshSyntax(inquiry: Inquiry, script: ParsedScript, text: string): void {
  const pending: Place[] = [{ node: script, source: text, isText: false }];
  for (let place = pending.pop(); place; place = pending.pop()) {
    const { node } = place;
    if (node.type === 'Assignment' && EXTENDS_SEARCH_PATH.test(node.text)) continue;
    if (node.type === 'HereDoc' && node.delimiter?.quoted) continue;
    const source = (node.type === 'Script' && node.source) || place.source;
    const different = differenceAt(place);
    if (different) {
      holdForZsh(inquiry, source.slice(different.pos, different.end));
      return;
    }
    const startsText = node.type === 'DoubleQuoted' || node.type === 'HereDocBody';
    const isText = node.type !== 'Script' && (place.isText || startsText);
    forEachChild(node, (child) => {
      const isRegex = node.type === 'TestBinary' && node.operator === '=~' && child === node.right;
      pending.push({ node: child, source, isText: isText || (isRegex && !/\(#|=\(/.test(node.right.text)) });
    });
  }
}

/** The source with zsh's own redirects spelled as bash would, so that their targets can be judged. */
export function withBashRedirects(source: string): string {
  return source.replace(ZSH_WRITE, '> ');
}

function differenceAt({ node, source, isText }: Place): SyntaxNode | undefined {
  const onlyIf = (isDifferent: boolean) => (isDifferent ? node : undefined);
  const isOtherGlob = (word: Word) => globsDifferently(word, false);
  switch (node.type) {
    case 'Word':
      // Parentheses can hold a glob qualifier that runs code, as in `${x:-a(e:…:)}`.
      return onlyIf(expandsDifferently(node.text, node.parts) || (!isText && unquotedText(node).includes('(')));
    case 'DoubleQuoted':
    case 'HereDocBody':
      return onlyIf(expandsDifferently(node.text, node.parts));
    case 'ArithmeticWord':
      return onlyIf(expandsDifferently(node.value, node.parts));
    case 'Command':
      return differentWord(node) ?? onlyIf(joinsInputs(node.redirects, false));
    case 'Redirected':
      return onlyIf(joinsInputs(node.redirects, false));
    case 'Pipeline':
      return node.commands.slice(1).find((each) => 'redirects' in each && joinsInputs(each.redirects, true));
    case 'Redirect':
    case 'HereString':
      return onlyIf(redirectsDifferently(node, source));
    case 'For':
    case 'Select':
      return node.wordlist?.find(isOtherGlob);
    case 'Statement':
      return onlyIf(node.background === true && /^\s*&!/.test(source.slice(node.command.end, node.end + 2)));
    default:
      return undefined;
  }
}

function differentWord({ name, args }: Command): Word | undefined {
  if (name?.text.startsWith('{')) return name;
  const words = [...(name ? [name] : []), ...args].filter((word) => word.type === 'Word');
  // To git, `HEAD^` is a revision, and a file that it might match shows no more than the history does.
  const takesRevisions =
    name?.value === 'git' &&
    words.some(({ value }) => TAKES_REVISIONS.test(value)) &&
    !words.some(({ value }) => /^(add|stage|rm|mv|commit|grep|blame|--no-i.*|--out.*|\/dev\/.*)$/.test(value));
  return words.find((word) => closesGroup(word) || globsDifferently(word, takesRevisions));
}

function redirectsDifferently(redirect: Exclude<Redirection, { type: 'HereDoc' }>, source: string): boolean {
  const { operator, descriptor, target } = redirect;
  // Only one digit is a descriptor to zsh. More are an argument.
  if (descriptor?.type === 'FileDescriptor' && descriptor.end - descriptor.pos > 1) return true;
  if (!target) return false;
  if (closesGroup(target)) return true;
  if (operator === '<<<') return false;
  const isRange = operator === '<' && /^\d*-\d*$/.test(target.value) && source[target.end] === '>';
  const isCoprocess = operator.endsWith('&') && target.value === 'p';
  // Bash refuses a target that stands for several files, and zsh writes to them all.
  const writesOthers = operator.includes('>') && /^!|[*?]/.test(unquotedText(target));
  return isRange || isCoprocess || writesOthers || globsDifferently(target, false);
}

/** Bash reads the last input alone, and zsh all of them in turn. It matters where the policy knows the text of one. */
function joinsInputs(redirects: readonly Redirection[], isPiped: boolean): boolean {
  const inputs = redirects.filter(
    ({ operator, descriptor }) =>
      operator.startsWith('<') && !(descriptor?.type === 'FileDescriptor' && descriptor.value > 0),
  );
  return inputs.length > (isPiped ? 0 : 1) && inputs.some(({ type }) => type !== 'Redirect');
}
