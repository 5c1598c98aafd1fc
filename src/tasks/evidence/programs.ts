import { basename } from 'node:path';

// What kind of work a check's commands do.

type Command = { words: string[] };

/** They only start the commands that follow them in the list, or prepare the way. */
const STARTER = /^(npm|npx|pnpm|yarn|bun|make|just|uv|poetry|env|cd|set|export|(ba|z)?sh|.*\.sh)$/;
const NO_OP = /^(true|:|echo|printf|exit|sleep)$/;
const LINTER =
  /^(eslint|biome|prettier|oxlint|standard|xo|(vue-)?tsc|ruff|flake8|pylint|black|isort|mypy|pyright|gofmt|golangci-lint|staticcheck|rustfmt|shellcheck)$|^(go (vet|build)|cargo (clippy|check|fmt|build))$|^python[\d.]* -m (ruff|flake8|pylint|black|isort|mypy|pyright)$/;

export function inspectsFiles(commands: Command[]): boolean {
  return commands.some((command) => isLinter(command) || /^(grep|rg|ls|test|\[)$/.test(programOf(command)));
}

export function runsOnlyLinters(commands: Command[]): boolean {
  return commands.some(isLinter) && commands.every((command) => isLinter(command) || isIdle(command));
}

/** True only where some command is known to do nothing, and none could do more. */
export function doesNothing(commands: Command[]): boolean {
  return commands.some((command) => NO_OP.test(programOf(command))) && commands.every(isIdle);
}

function isLinter(command: Command): boolean {
  return [0, 1, 2].some((count) => LINTER.test([programOf(command), ...command.words.slice(1, count + 1)].join(' ')));
}

function isIdle(command: Command): boolean {
  return STARTER.test(programOf(command)) || NO_OP.test(programOf(command));
}

function programOf({ words: [program = ''] }: Command): string {
  return basename(program);
}
