import { oneLine } from '../core/text.ts';
import { linesOf } from './check-output.ts';
import { readFromDisk } from './commands/files.ts';
import { traceCheck } from './commands/trace.ts';
import { programOf, readOptions } from './commands/words.ts';

const WATCHERS =
  /^(nodemon|ptw|pytest-watch|pytest-watcher|watchexec|entr|chokidar|onchange|tsc-watch|cargo-watch|bacon|gow|watch)$/;
const WITH_WATCH_VERB = /^(vitest|cargo|tsx|dotnet|ginkgo|webpack)$/;
/** To others `-w` means workers, workspace or write. */
const WITH_SHORT_FLAG = /^(tsc|vue-tsc|vitest|_?mocha|ava|rollup|webpack|babel|sass)$/;
/** To these `--watch` is text, or a wait that ends. */
const NEVER_WATCHES = /^(echo|printf|[ef]?grep|rg|sed|awk|test|\[|git|gh|kubectl|npm)$/;
const FLAG = /^--(no-)?(watch|watchAll|watch-all|watch-path|looponfail)(?:=(.*))?$/;
const PROMPT =
  /\b(waiting|watching) for (file )?changes|^Watch Usage\b|press \w+ to (quit|show more)|^(Completed|Failed) running '|^\[Finished running\b|# waiting for changes #/i;
const PROMPT_LINES = 3;

/**
 * What puts a check in watch mode. With no terminal, `jest --watch` and `node --test --watch` print nothing that
 * says so, and only this finds them. A bare `vitest` runs once there. Not found: watching that a config file turns on
 * in those two, and `react-scripts test`, which depends on the environment.
 */
export function watchFlagIn(command: string, cwd: string): { sign: string; isInCommand: boolean } | undefined {
  const { steps } = traceCheck(command, cwd, readFromDisk);
  for (const { words, isWrapper, isInScript, isAside } of steps) {
    const sign = isWrapper || isAside ? undefined : signIn(words);
    if (!sign) continue;
    const last = sign.split(' ').at(-1) ?? '';
    const isPassedOn = steps.some(
      (step) =>
        !step.isInScript &&
        last.startsWith('-') &&
        step.words.includes(last, last === '-w' ? step.words.indexOf('--') : 1),
    );
    return { sign, isInCommand: !isInScript || isPassedOn };
  }
  return undefined;
}

function signIn(words: string[]): string | undefined {
  const isModule = programOf(words) === 'python' && words[1] === '-m';
  const [first = '', ...args] = isModule ? words.slice(2) : words;
  const program = programOf([first]).replace('pytest_watch', 'pytest-watch');
  if (NEVER_WATCHES.test(program) || args.some((word) => /^--(help|version)$/.test(word))) return undefined;
  if (WATCHERS.test(program)) return program;
  const hasVerb = (WITH_WATCH_VERB.test(program) && args[0] === 'watch') || (program === 'vitest' && args[0] === 'dev');
  let sign = hasVerb ? `${program} ${args[0]}` : undefined;
  // After node's script, the words are the script's own.
  const own =
    /^(node|python)$/.test(program) && !args.includes('--test') && !args.some((word) => word.includes('node_modules/'))
      ? args.slice(0, args.length - readOptions(args, '-r --require --import').operands.length)
      : args;
  for (const [index, word] of own.entries()) {
    const [flag, no, name, value = own[index + 1]] = FLAG.exec(word) ?? [];
    if (flag) sign = no || value === 'false' || value === '0' ? undefined : `--${name}`;
    else if (word === '-w' && WITH_SHORT_FLAG.test(program))
      sign = own[index + 1] === 'false' ? undefined : `${program} -w`;
  }
  return program === 'vitest' && args.includes('--run') ? undefined : sign;
}

/** The line at the end of the output which says that the check waits for changes. */
export function watchPromptIn(outputTail: string): string | undefined {
  const last = linesOf(outputTail.slice(-4000))
    .filter((line) => line.trim())
    .slice(-PROMPT_LINES);
  // A test's title may speak of watching too.
  const prompt = last.find((line) => PROMPT.test(line) && !/^\s*([✓✔√✕✖×▶#]\s|(not )?ok \d)/.test(line));
  return prompt && oneLine(prompt, 200);
}
