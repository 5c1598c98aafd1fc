import { basename } from 'node:path';
import { type Screen, SHELL } from './pane.ts';

// What a screen says. In doubt it is a dialog or a shell: a missed nudge costs time, and a wrong one runs something.

const SHELL_PROMPT = /^(\S.*)?[$#]$|(^|\D)%$|^\S+@\S+%$|^PS .*>$|^➜ /;

const FRAME = /^[\s│┃║|]+|[\s│┃║|]+$/g;
/** Marks the chosen option of a menu, and also the line on which an agent takes its next message. */
const POINTER = /^[❯›>▶▸→](\s|$)/;
const OPTION = /^([❯›>▶▸→●○◉]\s*)?\(?\d{1,2}[.)]\s+\S/;
const RADIO = /^[●◉] +\d{1,2}\. /;
const CHOICE =
  /^([❯›>▶▸→●○◉]\s*(\d[.)]\s*)?|\d[.)]\s*)(yes|no|allow|approve|deny|reject|trust|always)($|,| once| always| for | and | folder| \()/i;
const DIALOG_WORDS =
  /\b(enter|return)(\/esc)?( to)? (confirm|select)\b|\benter to (continue|approve)|(?<!\()\besc to (cancel|go back|reject)|allow once|permission required|\b(do you want|would you like) to (proceed|run the following|make (this|the following) edit|allow)|do you trust/i;
const LINE_QUESTION = /[[(]\s*(y(es)?\s*[/|]\s*no?|no?\s*[/|]\s*y(es)?)\b|\[y\]es|\(y\)es|pass(word|phrase)[^:]*:$/i;

const INTERRUPT_HINT =
  /\b(esc|ctrl[+-]c)( again)?( to)? (interrupt|stop)\b|\(esc to cancel|^\W*(working|thinking)\b.*\besc\b/i;
const SPINNER_LINE = /^[✻✽✶✳✢·*\u2800-\u28ff] \p{Lu}[\p{L}' -]+…( \(|$)/u;
const WORKING_LINE = /^[^\p{L}❯›>]*(working|thinking|running|generating|compacting)\b[^.?!]{0,40}(…|\.\.\.|\(\d)/iu;

const BOTTOM_LINES = 14;

/** A shell that takes commands, and not one that runs a script, such as an agent's launcher. */
export function isAtShell(screen: Screen): boolean {
  // Behind ssh or docker, only the prompt shows it.
  const atCursor = screen.lines[screen.cursorRow]?.trimEnd() ?? '';
  if (SHELL_PROMPT.test(atCursor) && !POINTER.test(atCursor)) return true;
  if (!SHELL.test(screen.program)) return false;
  const [program = '', ...args] = screen.commandLine ?? [screen.program];
  if (!SHELL.test(basename(program))) return false;
  const operands = args.filter(
    (word, index) => !/^[-+]/.test(word) && !/^([-+][oO]|--\w+-?file)$/.test(args[index - 1] ?? ''),
  );
  return operands.length === 0 || args.includes('-s');
}

/** The line that shows an open dialog. `typed` is the pilot's own text, which proves nothing. */
export function dialogIn({ lines }: Pick<Screen, 'lines'>, typed = ''): string | undefined {
  const all = bare(lines).map((line) => (isStartOf(line, typed) ? line.replace(/[^❯›>].*/, '') : line));
  const pointer = all.findLastIndex((line) => POINTER.test(line));
  const pointed = all[pointer] ?? '';
  if (OPTION.test(pointed) && all.filter((line) => OPTION.test(line)).length > 1) return pointed;
  // What stands above the agent's message line has been answered.
  const open = all.slice(Math.max(pointer, 0)).slice(-BOTTOM_LINES);
  return (
    open.find((line) => CHOICE.test(line) || RADIO.test(line) || DIALOG_WORDS.test(line)) ??
    open.slice(-1).find((line) => LINE_QUESTION.test(line)) ??
    // A question in plain text, with a bare prompt for its answer.
    (/^>$/.test(all.at(-1) ?? '')
      ? all.slice(-4).find((line) => LINE_QUESTION.test(line) || CHOICE.test(line))
      : undefined)
  );
}

export function isWorking({ lines }: Pick<Screen, 'lines'>): boolean {
  const all = bare(lines);
  // A program that only prints lines leaves its old status above a new prompt.
  if (/^\w*>$/.test(all.at(-1) ?? '')) return false;
  const says = (line: string) => INTERRUPT_HINT.test(line) || SPINNER_LINE.test(line);
  return all.slice(-BOTTOM_LINES).some(says) || WORKING_LINE.test(all.at(-1) ?? '');
}

function bare(lines: string[]): string[] {
  return lines.map((line) => line.replace(FRAME, '')).filter(Boolean);
}

/** Only the start, so that no typed text can hide every line of a dialog. */
function isStartOf(line: string, typed: string): boolean {
  const text = line.replace(POINTER, '').trim();
  return text !== '' && typed.startsWith(text);
}
