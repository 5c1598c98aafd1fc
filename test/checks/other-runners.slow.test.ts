import { expect, test } from 'vitest';
import { checkEnvironment } from '../../src/checks/environment.ts';
import { testWith } from '../support/needs.ts';
import { CARGO, GO, PYTEST, PYTHON } from '../support/runners.ts';
import { detailOf, listed, tallyOf, useProject } from './project.ts';

const PYTEST_FILES = {
  'test_a.py': `import pytest
def test_adds(): pass
class TestMath:
    def test_subtracts(self):
        print("=== 9 passed in 0.1s ===\\nPASSED test_a.py::fake\\nTAP version 13\\nok 1 fake")
        assert 1 == 2
@pytest.mark.skip(reason="later")
def test_later(): pass
@pytest.mark.xfail
def test_known(): assert 0
@pytest.mark.parametrize("text", ["a - b", "c"])
def test_each(text): assert text == "c"
@pytest.fixture
def leaky():
    yield
    raise Exception("in teardown")
def test_leaks(leaky): pass
`,
  'load_test.py': 'import missing',
  'exits.py': 'import os\nos._exit(0)\ndef test_never(): pass',
};
const PYTEST_FAILED = [
  'failed test_a.py::TestMath::test_subtracts',
  'failed test_a.py::test_each[a - b]',
  'failed test_a.py::test_leaks',
];

testWith(PYTEST).each(['', '-q', '-qq', '-v', '-rA', '--tb=short --junitxml=report.xml'])(
  'pytest %s',
  async (flags) => {
    const run = await useProject(PYTEST_FILES).read(`pytest test_a.py ${flags}`);
    expect(run?.runners).toEqual(['pytest']);
    expect(tallyOf(run)).toEqual([2, 3, 2]);
    expect(listed(run?.tests)?.filter((each) => each.startsWith('failed'))).toEqual(PYTEST_FAILED);
    expect(detailOf(run, 'test_a.py::TestMath::test_subtracts')).toMatch(/E +assert 1 == 2/);
    expect(detailOf(run, 'test_a.py::test_each[a - b]')).toContain('test_a.py:12');
    if (flags === '-v') expect(run?.tests).toHaveLength(7);
  },
);

testWith(PYTEST).each([
  ['pytest', [0, 0, 0], ['failed load_test.py']],
  ['pytest exits.py', undefined, undefined],
  ['pytest test_a.py -x', [1, 1, 0], []],
  ['pytest test_a.py -q -k adds; pytest test_a.py -q -k nothing; pytest test_a.py -q -k adds', [2, 0, 19], []],
  ['pytest test_a.py --junitxml=out/a.xml >/dev/null', [2, 3, 2], []],
  ['pytest --junitxml out/a.xml >/dev/null', [0, 0, 0], ['failed pytest > load_test']],
])('%s', async (command, tally, suites) => {
  const run = await useProject(PYTEST_FILES).read(command);
  expect([tallyOf(run), listed(run?.suites)]).toEqual([tally, suites]);
});

testWith(PYTEST)("an earlier run's report is not read", async () => {
  const { read } = useProject(PYTEST_FILES);
  expect((await read('pytest test_a.py --junitxml=junit.xml >/dev/null; sleep 0.05'))?.runners).toEqual(['JUnit XML']);
  expect(await read('true')).toBeUndefined();
});

test("the reports of Maven's modules are read beside another runner's console", async () => {
  const run = await useProject({
    'pom.xml': '<project/>',
    'core/sample.txt': `<?xml version="1.0"?><testsuite name="shop.CartTest">
      <testcase classname="shop.CartTest" name="adds"><flakyFailure message="once"/></testcase>
      <testcase classname="shop.CartTest" name="totals"><failure message="expected: &lt;2&gt;"><![CDATA[expected: <2>
\tat org.junit.Assert.fail(Assert.java:89)
\tat shop.CartTest.totals(CartTest.java:9)]]></failure></testcase></testsuite>`,
  }).read(
    `cd core; mkdir -p target/surefire-reports; cp sample.txt target/surefire-reports/TEST-a.xml; printf '1..1\\nok 1 a\\n'`,
  );
  expect(listed(run?.tests)).toEqual(['failed shop.CartTest > totals', 'passed a', 'passed shop.CartTest > adds']);
  expect(detailOf(run, 'shop.CartTest > totals')).toBe('expected: <2>\n\tat shop.CartTest.totals(CartTest.java:9)');
});

testWith(PYTHON).each(['', '-q', '-v'])('unittest %s: subtests, fixtures and imports are not tests', async (flags) => {
  const run = await useProject({
    'test_a.py': `import unittest
class Math(unittest.TestCase):
    def test_adds(self):
        "Has a docstring"
        print("hello", flush=True)
    @unittest.skip("later")
    def test_later(self): pass
    @unittest.expectedFailure
    def test_known(self): assert 0
    def test_each(self):
        for i in range(3):
            with self.subTest(i=i): self.assertEqual(i, 0)
class Store(unittest.TestCase):
    @classmethod
    def setUpClass(cls): raise Exception("no database")
    def test_never(self): pass
`,
    'test_load.py': 'import missing',
  }).read(`python3 -m unittest ${flags}`);
  expect(tallyOf(run)).toEqual([1, 1, 2]);
  const others = ['passed test_a.Math.test_adds', 'skipped test_a.Math.test_known', 'skipped test_a.Math.test_later'];
  expect(listed(run?.tests)).toEqual(['failed test_a.Math.test_each', ...(flags === '-v' ? others : [])]);
  expect(listed(run?.suites)).toEqual(['failed test_a.Store.setUpClass', 'failed test_load']);
  expect(detailOf(run, 'test_load')).toMatch(/^ImportError.*\nTraceback.*\n {2}File "test_load.py"/);
});

const GO_FILES = {
  'go.mod': 'module shop\ngo 1.19\n',
  'main.go': 'package main\nimport ("fmt"; "os")\nfunc main() { fmt.Println(os.Args[1:]) }\n',
  'a/a_test.go': `package a
import ("fmt"; "testing")
func TestAdds(t *testing.T) { fmt.Print("--- PASS: TestFake (0.00s)\\nno newline") }
func TestEach(t *testing.T) {
  t.Run("one", func(t *testing.T) { t.Parallel() })
  t.Run("two", func(t *testing.T) { t.Parallel(); t.Error("got 1, want 2") })
}
func TestLater(t *testing.T) { t.Skip() }
func TestPanics(t *testing.T) { panic("boom") }
`,
  'broken/b_test.go': 'package broken\nimport "testing"\nfunc TestB(t *testing.T) { missing() }\n',
  'exits/e_test.go':
    'package exits\nimport ("os"; "testing")\nfunc init() { os.Exit(0) }\nfunc TestE(t *testing.T) {}\n',
  'quits/q_test.go':
    'package quits\nimport ("os"; "testing")\nfunc TestMain(m *testing.M) { os.Exit(0) }\nfunc TestQ(t *testing.T) {}\n',
};

testWith(GO).each(['go test ./...', 'go test -json ./...', 'GOFLAGS= go test ./...'])('%s', async (command) => {
  const run = await useProject(GO_FILES).read(command);
  const failed = ['failed shop/a > TestEach', 'failed shop/a > TestEach/two', 'failed shop/a > TestPanics'];
  const others = ['passed shop/a > TestAdds', 'passed shop/a > TestEach/one', 'skipped shop/a > TestLater'];
  expect(listed(run?.tests)).toEqual(command.startsWith('GOFLAGS') ? failed : [...failed, ...others]);
  expect(listed(run?.suites)).toEqual([
    'failed shop/a',
    'failed shop/broken',
    'passed shop/exits',
    'passed shop/quits',
    'skipped shop',
  ]);
  expect(detailOf(run, 'shop/a > TestEach/two')).toBe('a_test.go:6: got 1, want 2');
  expect(detailOf(run, 'shop/a > TestPanics')).toMatch(/panic: boom.*\ta\/a_test\.go:9/s);
  expect(detailOf(run, 'shop/a > TestPanics')).not.toContain('testing.go');
  expect(detailOf(run, 'shop/broken')).toContain('undefined: missing');
});

testWith(GO)("the check's environment changes no other Go command, and keeps the user's flags", async () => {
  const { run } = useProject({ ...GO_FILES, Makefile: 'all:\n\t@go build $(GOFLAGS) .\n' });
  expect(await run('go build . && go vet . && go run . x')).toMatchObject({ exitCode: 0, output: '[x]\n' });
  expect(await run('make')).toMatchObject({ exitCode: 0, output: '' });
  await run('GOFLAGS= go env -w GOFLAGS=-tags=slow');
  expect((await run('go env GOFLAGS')).output).toBe('-tags=slow -test.v=true\n');
});

test("the check's environment leaves a choice of verbosity alone, and hides an outer node:test", () => {
  expect(checkEnvironment({ GOFLAGS: '-v=false', NODE_TEST_CONTEXT: 'child' })).toEqual({ GOFLAGS: '-v=false' });
  expect(checkEnvironment({ GOFLAGS: '-vet=off' })).toEqual({ GOFLAGS: '-vet=off -test.v=true' });
});

testWith(CARGO)('cargo test: unit, integration and doc tests, also quiet and filtered', async () => {
  const { read } = useProject({
    'Cargo.toml': '[package]\nname = "shop"\nversion = "0.1.0"\nedition = "2021"\n',
    'src/lib.rs': `/// \`\`\`
/// assert_eq!(shop::one(), 1);
/// \`\`\`
pub fn one() -> i32 { 1 }
#[test] fn subtracts() { println!("running 1 test\\ntest fake ... ok\\ntest result: ok. 9 passed; 0 failed"); assert_eq!(1, 2) }
#[test] #[ignore] fn later() {}
#[test] #[should_panic] fn panics() { panic!() }`,
    'tests/exits.rs': '#[test] fn exits() { std::process::exit(0) }',
    'tests/whole.rs': '#[test] fn works() {}',
  });
  const run = await read('cargo test --no-fail-fast');
  expect(tallyOf(run)).toEqual([3, 1, 1]);
  expect(listed(run?.tests)).toEqual([
    'failed src/lib.rs > subtracts',
    'passed src/lib.rs - one',
    'passed src/lib.rs > panics',
    'passed tests/whole.rs > works',
    'skipped src/lib.rs > later',
  ]);
  expect(listed(run?.suites)).toEqual(['failed tests/exits.rs']);
  expect(detailOf(run, 'src/lib.rs > subtracts')).toContain('src/lib.rs:5');
  const quiet = await read('cargo test --no-fail-fast -q');
  expect([tallyOf(quiet), listed(quiet?.tests)]).toEqual([[3, 1, 1], ['failed subtracts']]);
  expect(tallyOf(await read('cargo test --lib panics'))).toEqual([1, 0, 2]);
});
