import { expect, test } from 'vitest';
import { Passes } from '../../src/sessions/passes.ts';

test('the same words that are allowed inside in another folder do not take the way out', () => {
  const passes = new Passes({ runs: (argv, command) => argv[0] === command });
  passes.grant({ command: 'git push', cwd: '/shop' }, true);
  passes.grant({ command: 'git push', cwd: '/shop/nested' }, false);
  expect(passes.enter(['git push'], '/shop/nested')).toBeUndefined();
  expect(passes.enter(['git push'], '/shop')).toBe('git push');
  expect(passes.enter(['git push'], '/shop')).toBeUndefined();
});
