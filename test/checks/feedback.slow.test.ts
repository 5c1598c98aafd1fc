import { expect, test } from 'vitest';
import { usefulPart } from '../../src/checks/check-output.ts';
import { describeTally, feedbackFrom } from '../../src/checks/feedback.ts';
import { manifest, useProject } from './project.ts';

const failing = (body: string) => ({ 'test/a.js': `it('passes', () => {}); it.skip('later'); ${body}` });

test('a long failure leaves room for the others, and passing tests are left out', async () => {
  const { output, tests } = await useProject({
    ...failing(`it('long', () => { throw new Error('word '.repeat(150).concat('\\n').repeat(40)); });
      it('short', () => { throw new Error('got 28'); });`),
    'package.json': manifest({ test: 'mocha' }),
  }).run('npm test');
  const feedback = feedbackFrom(output, tests, 2000);
  expect(feedback).toMatch(
    /^1 passed, 2 failed, 1 skipped \(mocha\)\n\nFAILED long\n.*\n\nFAILED short\nError: got 28\n.*a\.js:2:\d+\)$/s,
  );
  expect(feedback).not.toMatch(/passes|node:internal/);
  expect(Buffer.byteLength(feedback)).toBeLessThanOrEqual(2000);
});

test('of very many failures the first are told, and the rest counted', async () => {
  const project = useProject(
    failing(`for (let n = 0; n < 300; n++) it('case ' + n, () => { throw new Error('got ' + n); });`),
  );
  const { output, tests } = await project.run('mocha');
  expect(feedbackFrom(output, tests, 3000)).toMatch(
    /FAILED case 0\nError: got 0.*Also failed: case \d+;.* and \d+ more$/s,
  );
});

test('trouble after the tests is kept', async () => {
  const { run } = useProject({ ...failing(`it('fails', () => { throw new Error('got 28'); });`), 'a.js': 'let let;' });
  const both = await run('mocha; node --check a.js');
  expect(feedbackFrom(both.output, both.tests, 3000)).toMatch(/got 28.*After the tests:.*SyntaxError/s);
  const { output, tests } = await run('mocha -g passes && node --check a.js');
  expect(tests && describeTally(tests)).toBe('1 passed (mocha)');
  expect(feedbackFrom(output, tests, 3000)).toBe(usefulPart(output, 3000));
});
