import { expect, test } from 'vitest';
import { watchFlagIn, watchPromptIn } from '../../src/checks/watch-mode.ts';
import { manifest, useProject } from './project.ts';

const FILES = {
  'package.json': manifest({ test: 'jest --watchAll', once: 'mocha', types: 'tsc -w' }),
  'a.test.js': `it('is waiting for changes', () => {});`,
  'a.ts': '',
  'plain.js': '',
};

test.each([
  ['jest --watch', '--watch', true],
  ['npm test', '--watchAll', false],
  ['npm run once -- -w', 'mocha -w', true],
  ['pnpm types', 'tsc -w', false],
  ['npx vitest watch', 'vitest watch', true],
  ['node --test --watch', '--watch', true],
  ['bash -c "cargo watch -x test"', 'cargo watch', true],
  ['nodemon a.js', 'nodemon', true],
  ['uv run ptw', 'ptw', true],
])('%s watches', (command, sign, isInCommand) => {
  expect(watchFlagIn(command, useProject(FILES).cwd)).toEqual({ sign, isInCommand });
});

test.each([
  'jest --watch=false',
  'jest --watchman -w 2',
  'npm test -- --watchAll=false',
  'npm run once -w app',
  'vitest',
  'vitest run watch',
  'grep -- --watch README.md',
  'node cli.js --watch',
  'tsc -w & mocha',
  'if [ -t 0 ]; then jest --watch; else jest; fi',
])('%s does not', (command) => {
  expect(watchFlagIn(command, useProject(FILES).cwd)).toBeUndefined();
});

test.each(['vitest --watch --globals', 'mocha -w a.test.js', 'tsc -w --noEmit --noLib a.ts', 'node --watch plain.js'])(
  '%s says that it waits',
  async (command) => {
    const { output } = useProject(FILES).start(command);
    await expect.poll(() => watchPromptIn(output()), { timeout: 60_000 }).toMatch(/changes|Completed running/);
  },
);

test("a test's title is no prompt", async () => {
  const { output } = await useProject(FILES).run('mocha a.test.js');
  expect(output).toContain('is waiting for changes');
  expect(watchPromptIn(output)).toBeUndefined();
});
