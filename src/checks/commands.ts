import { executedBy } from './commands/executed.ts';
import { type ReadFile, readFromDisk } from './commands/files.ts';
import type { SimpleCommand } from './commands/step.ts';
import { traceCheck } from './commands/trace.ts';

export type { SimpleCommand };

const INSTALLED = /[/\\](node_modules|site-packages|\.?venv)[/\\]|^\/(usr\/(local\/)?)?s?bin\//;

/**
 * Every simple command that a check would run, as far as reading can tell, each before those that it starts.
 * Nothing is executed. Which folders a workspace pattern stands for is always looked up on the disk.
 */
export function commandsOf(command: string, cwd: string, read: ReadFile = readFromDisk): SimpleCommand[] {
  return traceCheck(command, cwd, read).steps.map(({ words, cwd }) => ({ words, cwd }));
}

/**
 * The files that these commands run as code, apart from installed ones. They need not exist: `node check` gives
 * `check.js` too, and `python -m pytest` gives the `pytest.py` that would stand in for the real one.
 */
export function scriptsRunBy(commands: readonly SimpleCommand[]): string[] {
  const paths = commands.flatMap(executedBy).flatMap((executed) => executed.paths);
  return [...new Set(paths)].filter((path) => !INSTALLED.test(path));
}
