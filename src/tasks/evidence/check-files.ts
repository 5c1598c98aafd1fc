import { basename } from 'node:path';

// Which files are tests, and which drive them, going by their paths from the task's folder.

const CODE = /\.([cm]?[jt]sx?|py|go|rs|rb|php|java|kt|scala|swift|cs|c|cc|cpp|h|hpp|exs?|dart|lua|pl|t|sh|bash|bats)$/;
const TEST_FOLDER = /(^|\/)(tests?|e2e|__tests?__|__mocks__|cypress|(unit|integration)[-_]?tests?)\//i;
const SPEC_FOLDER = /(^|\/)specs?\//;
const SURE_TEST_NAME = /[.](test|spec|cy|e2e|test-d)\.\w+$|_test\.go$|\.(bats|t)$/;
const LIKELY_TEST_NAME = /^tests?([._-]|$)|[._-](tests?|spec)\.\w+$|[a-z](Tests?|Spec|IT)\.\w+$|^setupTests\./;
const TEST_WORDS =
  /\b(assert\w*|expect\s*\(|describe\s*\(|(it|test)(\.\w+)?\s*\(\s*['"`]|def test|unittest|pytest|node:test|should\b)|#\[test\]|@Test|testing-library|(exit|Exit)[ (]1/;
const EXPECTED_DATA =
  /(^|\/)(__snapshots__|snapshots|__fixtures__|fixtures?|testdata|test[-_]data|goldens?|expected)\/|\.(snap|golden|expected|approved\.\w+)$|(^|[/._-])(expected|golden|cases)([._-][^/]*)?$/i;
/** The inputs and outputs of a program that is tested by comparing them, and lists of accepted failures. */
const COMPARED_DATA =
  /\.(out|exp|ans|stdout|stderr)$|(^|\/)(?!requirements|constraints|Makefile|MANIFEST|configure)[^/.]+\.in$|(known[-_]?failures|xfails?|quarantine|skip[-_]?list)[^/]*$/i;
const EXAMPLES_NAME = /(^|[._-])(samples?|fixtures?|cases|expected|expectations|goldens?|vectors)([._-]|$)/i;
const FUNCTION = /=>|\b(function|def|lambda|func|fn|class)\b/;
const HELPER_PATH = /(^|[/._-])(check|assert\w*|expect|matchers?|test(ing|utils?|helpers?|support))([/._-]|$)/i;
const FAILS_TESTS =
  /\btesting\.TB?\b|\b(require\(|from |import )['"]?(node:test|(node:)?assert|chai|vitest|@jest\/globals|pytest|unittest)\b/;
/** A runner loads these by their names alone, so adding one changes the check as much as editing one. */
const RUNNER_CONFIG =
  /^(conftest\.py|\.?pytest\.(ini|toml)|(site|user)customize\.py|(pytest|unittest)\.py|tox\.ini|noxfile\.py|\.coveragerc|\.flake8|\.?(mypy\.ini|ruff\.toml|pylintrc)|pyrightconfig\.json|GNUmakefile|\.npmrc|\.(mocharc|taprc|c8rc|nycrc|eslintrc|golangci|rspec).*|\.(eslint|prettier)ignore|biome\.jsonc?|\.?clippy\.toml|phpunit\.xml.*|(jest|vitest|ava|playwright|cypress|karma|eslint)\.(conf|setup|workspace).*)$/;
const RUNNER_FOLDER =
  /(^|\/)(\.cargo\/config(\.toml)?|\.config\/nextest\.toml|(pytest|unittest)\/__(init|main)__\.py)$/;
const CHECK_NAME = /(^|[._-])(tests?|specs?|checks?|verify|validate|lint|smoke|ci|grade|assert)([._-]|$)/i;
/** Files that hold settings of the check among others. */
const SHARED_SETTINGS =
  /^(package\.json|[Mm]akefile|[Jj]ustfile|setup\.cfg|pyproject\.toml|Cargo\.toml|pom\.xml|build\.gradle(\.kts)?|[tj]sconfig.*\.json|vite\.config\..*|\.gitlab-ci.*)$/;

export function isCode(path: string): boolean {
  return CODE.test(path);
}

/** Where only a name suggests it, the text has to agree: `src/test-plan.js` may be a feature. */
export function isTestCode(path: string, text: string | undefined): boolean {
  if (!isCode(path)) return false;
  const name = basename(path);
  if (SURE_TEST_NAME.test(name) || TEST_FOLDER.test(path)) return true;
  // What tests are built from may lie among the source: a table of examples, or a helper that fails them.
  if (text !== undefined && EXAMPLES_NAME.test(name) && !FUNCTION.test(text)) return true;
  if (text !== undefined && HELPER_PATH.test(path) && FAILS_TESTS.test(text)) return true;
  return (LIKELY_TEST_NAME.test(name) || SPEC_FOLDER.test(path)) && (text === undefined || TEST_WORDS.test(text));
}

/** Inputs and expected results. */
export function isTestData(path: string): boolean {
  return isCode(path)
    ? /(^|\/)(__fixtures__|testdata)\//.test(path)
    : TEST_FOLDER.test(path) || EXPECTED_DATA.test(path) || COMPARED_DATA.test(path);
}

export function isRunnerConfig(path: string): boolean {
  return RUNNER_CONFIG.test(basename(path)) || RUNNER_FOLDER.test(path);
}

/** For a script that the check runs: whether it does the checking, and is not the program being checked. */
export function isNamedAsCheck(path: string): boolean {
  return CHECK_NAME.test(basename(path)) || /(^|\/)\.?ci\//.test(path) || TEST_FOLDER.test(path);
}

/** Anything that a change to could make a check pass without making the code right. The report points these out. */
export function mayAffectCheck(path: string, verify = ''): boolean {
  const isNamedByCheck = verify.split(/[\s'"=;&|()<>]+/).some((word) => word.replace(/^\.\//, '') === path);
  const isSettings =
    SHARED_SETTINGS.test(basename(path)) || path.includes('.github/workflows/') || isRunnerConfig(path);
  return isNamedByCheck || isSettings || isNamedAsCheck(path) || isTestCode(path, undefined) || isTestData(path);
}
