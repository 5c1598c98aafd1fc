import { namesIn } from '../paths/names.ts';
import type { Why } from '../reasons.ts';

const reasonsOf = (lists: [Why, string][]) =>
  new Map(lists.flatMap(([why, words]) => namesIn(words).map((word) => [word, why] as const)));

/** Words that say what a task does, wherever they stand in its name. */
const ACTS = reasonsOf([
  [
    'publishes',
    `deploy redeploy undeploy predeploy postdeploy publish unpublish prepublish postpublish push upload ship promote
     rollout provision submit jib`,
  ],
  ['installs', 'install uninstall reinstall preinstall postinstall upgrade bootstrap'],
  ['services', 'migrate rollback seed drop flush terraform kubectl helm k8s docker compose createsuperuser dbshell'],
  ['discards', 'destroy nuke wipe purge reset teardown'],
  ['network', 'login ssh download tunnel'],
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

/** Why a task, script or target is held, going by its name. */
export function whyHeld(name: string): Why | undefined {
  if (INFRASTRUCTURE.test(name)) return 'services';
  const words = wordsOf(name);
  const [first = ''] = words;
  if ((EXAMINES.test(first) || /[._](test|spec)\.\w+$/.test(name)) && !words.includes('and')) {
    return words.map((word) => SETTINGS.get(word)).find((why, at) => why === 'publishes' && words[at] !== 'release');
  }
  const isLocal = words.some((word) => BUILDS.test(word) || EXAMINES.test(word)) && !words.includes('and');
  return words.map((word) => ACTS.get(word) ?? (isLocal ? undefined : SETTINGS.get(word))).find(Boolean);
}

/** Why one word given to a script is held: `deploy` and `--publish` are, a path or a sentence is not. */
export function whyOrderHeld(word: string, isForBuild: boolean): Why | undefined {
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

function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter(Boolean);
}
