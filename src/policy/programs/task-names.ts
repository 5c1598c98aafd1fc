import { wordsIn } from '../paths/names.ts';
import type { Why } from '../reasons.ts';

const reasonsOf = (lists: [Why, string][]) =>
  new Map(lists.flatMap(([why, words]) => wordsIn(words).map((word) => [word, why] as const)));

/** Words that say what a task does, wherever they stand in its name. */
const ACTS = reasonsOf([
  [
    'publishes',
    `deploy redeploy undeploy predeploy postdeploy publish unpublish prepublish postpublish push upload ship promote
     rollout provision submit jib bump sonar sonarqube gh s3 gcs cdn heroku vercel netlify`,
  ],
  ['installs', 'install uninstall reinstall preinstall postinstall upgrade bootstrap'],
  ['services', 'migrate rollback seed drop flush terraform kubectl helm k8s docker compose createsuperuser dbshell'],
  ['discards', 'destroy nuke wipe purge reset teardown delete erase'],
  ['network', 'login ssh scp ftp sftp download tunnel'],
  ['privilege', 'sudo'],
]);

/** Words that may only describe a build, as in `build:prod`. */
const SETTINGS = reasonsOf([
  ['publishes', 'release prerelease prod production staging live'],
  ['installs', 'setup deps'],
  ['services', 'db database flyway liquibase backup restore'],
  ['network', 'sync fetch pull send notify'],
]);

/** Names that mean infrastructure only when they stand alone: `spotlessApply` formats. */
const INFRASTRUCTURE = /^((tf|infra|stack)[-_:])?(apply|up|down)$/;
const EXAMINES = /^(tests?|spec|lint|check|typecheck|verify|validate|repro|reproduce|debug|bench|fix)$/;
const BUILDS = /^(build|compile|assemble|bundle|package|gen|generate|format|fmt)$/;
const EVERYDAY = /^(dev|start|serve|preview|watch|clean|coverage|cov|docs?|e2e|types?|codegen|storybook|unit)$/;

const CODE_FILE = /\.(py|[cm]?[jt]sx?|rb|php|go|exs|lua|pl|t)$/;
/** Other words in the names of local targets: what they make, or the tool that they run. */
const LOCAL_WORDS = new Set(
  wordsIn(`
  all analyse analysis analyze api app apply assets backend benchmark benchmarks bin binaries binary biome black boot
  cache checks checkstyle ci classes cli client clippy core cover css cypress default demo dependencies detekt dist
  distclean doctest dokka eslint example examples fast fat fixtures flake8 frontend full fuzz go gofmt headless help
  html imports info integration isort jacoco jar java javadoc jest js knip ktlint lib libs linter list local main man
  mocha mocks modules mostlyclean mypy node only open out output perf playwright pmd precommit prettier profile
  projects proto protobuf protos py pyc pylint pyright pytest python qa quick rebuild regression release report rspec
  rubocop ruff run rust schema schemas sdist server shadow shellcheck size smoke snapshot snapshots spellcheck
  spotbugs spotless static style stylelint tasks tidy tmp ts tsc typos uber ui unittest version vet vitest war wasm
  web wheel write`),
);

/**
 * Whether a target's name says that it is local work: it tests or builds something, or every word in it is known.
 * Each half of `build-and-x` must say so.
 */
export function isLocalTarget(name: string): boolean {
  const isWork = (word: string) => EXAMINES.test(word) || BUILDS.test(word);
  const isKnown = (word: string) => EVERYDAY.test(word) || LOCAL_WORDS.has(word);
  return wordsOf(name)
    .join(' ')
    .split(/ (?:and|then) /)
    .map((part) => part.split(' '))
    .every((words) => words.some(isWork) || words.every(isKnown));
}

/** Why a task, script or target is held, going by its name. */
export function whyHeld(name: string): Why | undefined {
  if (INFRASTRUCTURE.test(name)) return 'services';
  const words = wordsOf(name);
  const [first = ''] = words;
  // `test_upload.py` is a test of uploading, but the target `test-upload` often uploads to a test server.
  const isTestCode = CODE_FILE.test(name) && (EXAMINES.test(first) || /[._](test|spec)\.\w+$/.test(name));
  if (isTestCode && !words.includes('and')) {
    return words.map((word) => SETTINGS.get(word)).find((why, at) => why === 'publishes' && words[at] !== 'release');
  }
  const isLocal = words.some((word) => BUILDS.test(word) || EXAMINES.test(word)) && !words.includes('and');
  const isLive = (word: string) => EXAMINES.test(first) && word !== 'release' && SETTINGS.get(word) === 'publishes';
  return words
    .map((word) => ACTS.get(word) ?? (isLocal && !isLive(word) ? undefined : SETTINGS.get(word)))
    .find(Boolean);
}

/** Why one word given to a script is held: `deploy` and `--publish` are, a path or a sentence is not. */
export function whyActionWordHeld(word: string, isForBuild: boolean): Why | undefined {
  const [, option = '', value = ''] = /^(?:--([\w-]{1,64})(?:=|$))?(\w[\w:-]*)?$/.exec(word) ?? [];
  if (!isForBuild && /^prod(uction)?$/.test(value || option)) return 'publishes';
  if (option) return ACTS.get(wordsOf(option)[0] ?? '');
  if (value.includes(':')) return whyHeld(value);
  return ACTS.get(wordsOf(value)[0] ?? '') ?? (isForBuild ? undefined : SETTINGS.get(value));
}

export function isBuild(name: string): boolean {
  return BUILDS.test(wordsOf(name)[0] ?? '');
}

export function isEveryday(name: string): boolean {
  const [first = ''] = wordsOf(name);
  return EXAMINES.test(first) || BUILDS.test(first) || EVERYDAY.test(first);
}

export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter(Boolean);
}
