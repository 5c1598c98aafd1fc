import fc from 'fast-check';
import { expect, test } from 'vitest';
import { blockFinderFor, checksIn, withChecksOf } from '../../src/tasks/evidence/inline-checks.ts';

const use = { isRunByCheck: false, runsDoctests: false, words: new Set<string>() };
const rust = blockFinderFor('src/lib.rs', use);
const functionNamed = (name: string) => `pub fn ${name}() -> u32 {\n    1\n}\n`;
const testsFor = (names: string[], expected = 1) =>
  `#[cfg(test)]\nmod tests {\n${names.map((name) => `    #[test]\n    fn ${name}_works() {\n        assert_eq!(super::${name}(), ${expected});\n    }\n`).join('\n')}}\n`;
const fileWith = (names: string[], tests: string, at = names.length) =>
  names.map(functionNamed).toSpliced(at, 0, tests).join('\n');

test("a Rust file's old tests take the place of its new ones, wherever code was added or the tests were moved", () => {
  const names = fc.uniqueArray(fc.constantFrom('a', 'b', 'c', 'd', 'e'), { minLength: 1 });
  const property = fc.property(names, names, fc.nat(5), fc.nat(5), (before, after, oldAt, at) => {
    const [old, now] = [fileWith(before, testsFor(before), oldAt), fileWith(after, testsFor(after, 2), at)];
    expect(withChecksOf(now, old, rust)).toBe(fileWith(after, testsFor(before), at));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('tests that were deleted come back once, outside any function', () => {
  const restored = withChecksOf(fileWith(['a', 'b'], ''), fileWith(['a'], testsFor(['a'])), rust);
  expect(checksIn(restored, rust)).toEqual([testsFor(['a']).trimEnd()]);
  for (const name of ['a', 'b']) expect(restored).toContain(functionNamed(name));
});

test("a Makefile's test rule goes back, and its build rules stay", () => {
  const makefile = (objects: string, recipe: string) =>
    `app: ${objects}\n\tcc -o app ${objects}\n\ntest: app\n\t${recipe}\n`;
  const restored = withChecksOf(
    makefile('a.o b.o', 'true'),
    makefile('a.o', './app --check'),
    blockFinderFor('Makefile', use),
  );
  expect(restored).toBe(makefile('a.o b.o', './app --check'));
});
