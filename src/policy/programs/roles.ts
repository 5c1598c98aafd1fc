import { quote } from '../inquiry.ts';
import { ANY, isLiteral, markGlob } from '../marks.ts';
import { touchWords } from '../paths/arguments.ts';
import { isCredential } from '../paths/names.ts';
import { isSteering } from '../shell/variables.ts';
import { hold, holdByName, reach } from './call.ts';
import type { ProgramCall, Role } from './program.ts';
import { checkActionWord, checkArgument, checkPackageScript, packageScripts } from './scripts.ts';
import { isLocalTarget, whyHeld } from './task-names.ts';

/** Judges one word by what it is to its program. */
export function checkRole(call: ProgramCall, role: Role, word: string): void {
  const { inquiry, state } = call;
  switch (role) {
    case 'text':
    case 'folder':
      break;
    case 'argument':
      checkArgument(call, word);
      break;
    case 'use':
      if (word === '-') hold(call, 'inline', word);
      reach(call, word, role);
      break;
    case 'order':
      checkActionWord(call, word);
      break;
    case 'revision':
      // A path follows the colon in `HEAD:src/a.ts`, `:0:a.ts` and `:(top)a.ts`; after `:!` it is left out.
      if (!/^:([!^]|\(exclude\))/.test(word)) {
        for (const part of word.replace(/^:(\([^)]*\)|\/)/, '').split(':')) reach(call, markGlob(part, ANY), 'read');
      }
      break;
    case 'glob':
      if (!word.startsWith('!') && word.split(/[{,}]/).some((part) => isCredential(markGlob(part, ANY)))) {
        inquiry.ask(`${quote(word)} may hold credentials.`, { lifted: 'exact' });
      }
      break;
    case 'task':
      checkTask(call, word);
      break;
    case 'target':
      checkTask(call, word);
      checkTargetName(call, word);
      break;
    case 'warnings':
      if (isSteering('PYTHONWARNINGS', word)) hold(call, 'executes', word);
      break;
    case 'packageScript':
      // npm's built-in script prints the environment, or runs its arguments.
      if (word === 'env') hold(call, 'secrets', word);
      checkTask(call, word);
      if (!state.cwds.every((cwd) => packageScripts(call, cwd).has(word))) checkTargetName(call, word);
      checkPackageScript(call, word);
      break;
    case 'unexpected':
      hold(call, 'unknown', word);
      touchWords(inquiry, state.cwds, word, 'use');
      break;
    default:
      reach(call, word, role);
  }
}

function checkTargetName(call: ProgramCall, word: string): void {
  // A variable, the number after `-j`, or a file to make.
  const isNoName = /=|^\d+$|\.\w{1,4}$/.test(word);
  if (!isNoName && !isLocalTarget(word)) hold(call, 'unnamed', word);
}

function checkTask(call: ProgramCall, word: string): void {
  const [, name, value] = /^([\w.]+)[:+?!]*=(.*)$/s.exec(word) ?? [];
  if (name === undefined || value === undefined) {
    const why = isLiteral(word) && !/[*`$;|&]|^\/.*\/$/.test(word) ? whyHeld(word) : 'unknown';
    if (why) holdByName(call, why, word);
    if (!word.startsWith(':')) touchWords(call.inquiry, call.state.cwds, word, 'use');
    return;
  }
  // The value is pasted into the recipes' shell commands.
  const words = value.split(' ').filter(Boolean);
  const program = call.find(words[0] ?? '');
  if (program && words.length > 1) call.run(words, call.state, undefined);
  const isCommand = program?.hold || /CMD|COMMAND|EXEC|RUNNER|SHELL|^RM$/.test(name);
  if (isCommand || word.includes('!=') || isSteering(name, value) || /[^\w./,=:+@ \uFDD1-]/.test(value)) {
    hold(call, 'executes', word);
  }
  if (/(DIR|OUT|OUTPUT|DIST)$/i.test(name) && call.args.some((arg) => /clean$/.test(arg)))
    reach(call, value, 'removeTree');
  checkActionWord(call, value);
}
