// Words that the parser, which reads bash, takes for something other than zsh does.
import type { Word, WordPart } from 'unbash';

/** `$~x`, `$=x`, `$^x`, `$+x` and `$é`, in which bash sees no variable. */
const FLAGGED_VARIABLE = /\$([~=^]|\+\w|(?![a-z])\p{L})/iu;
/** What zsh takes as part of the `$x` before it: a subscript, a modifier such as `:h`, or more of the name. */
const VARIABLE_SUFFIX = /^(\[|:[gfwFW]*[aAcehlpPqQrsStux&]|:[gfw]*[FW]|(?![a-zA-Z])\p{L})/u;
/** The escapes of `$'…'` on which the shells agree. Of any other, zsh drops the backslash. */
const COMMON_ESCAPE = /\\([abeEfnrtv\\'"]|[0-3][0-7]{0,2}|x[\da-fA-F]{1,2}|u[\da-fA-F]{4}|U[\da-fA-F]{8})/g;
/** Bash ends the string at a NUL, and zsh keeps the rest. */
const NUL_ESCAPE = /\\(000|00?(?![0-7])|x00|x0(?![\da-f])|u0000)/i;

/** Whether zsh finds other variables or escapes in a run of text than bash does. */
export function expandsDifferently(text: string, parts: readonly WordPart[] | undefined): boolean {
  if (!parts) return FLAGGED_VARIABLE.test(withoutEscapes(text));
  return parts.some((part, index) => {
    const following = () => withoutEscapes(textOf(parts.slice(index + 1, index + 3)));
    switch (part.type) {
      case 'Literal':
      case 'BraceExpansion':
        return FLAGGED_VARIABLE.test(withoutEscapes(part.text));
      case 'SimpleExpansion':
        return VARIABLE_SUFFIX.test(following()) || /^\$(#[\w@*{]|\d\d)/.test(part.text + following());
      case 'AnsiCQuoted':
        return part.text.replace(COMMON_ESCAPE, '').includes('\\') || (NUL_ESCAPE.test(part.text) && text !== "$'\\0'");
      default:
        return part.type === 'LocaleString';
    }
  });
}

/** Whether zsh takes a word for a pattern that bash does not have. Many users turn on its `extendedglob`. */
export function globsDifferently(word: Word, mayBeRevision: boolean): boolean {
  const bare = unquotedText(word);
  // As a pattern, `-Dtest=Cart#total` could match only a file that is named like the option.
  if (/^--?\w[\w.-]*=[^/]*$/.test(bare)) return false;
  const negates = bare.includes('^') && !(mayBeRevision && !/(^|\/)(\.|$)|\/\^/.test(word.value));
  return negates || /#|\*\*\*|[*?].*~.|~.*[*?]|\*\*[,}]/s.test(bare.replace(/^~|(?<=[=:])~/g, ''));
}

/** A `}` at the end of any word closes a group in zsh, and what follows it is a new command. */
export function closesGroup(word: Word): boolean {
  const bare = unquotedText(word);
  return bare.endsWith('}') && bare.split('}').length > bare.split('{').length;
}

/** A word's text, with `_` for each piece that is quoted or expanded and `?` for each bracket class. */
export function unquotedText({ text, parts }: Word): string {
  const pieceOf = (part: WordPart) => {
    if (part.type === 'Glob') return part.kind === 'bracket' ? '?' : part.text;
    return part.type === 'Literal' || part.type === 'BraceExpansion' ? part.text : '_';
  };
  return withoutEscapes(parts?.map(pieceOf).join('') ?? text);
}

function textOf(parts: readonly WordPart[]): string {
  return parts.map(({ text }) => text).join('');
}

function withoutEscapes(text: string): string {
  return text.replace(/\\(.)/gs, (_escape, character) => (character === '\n' ? '' : '_'));
}
