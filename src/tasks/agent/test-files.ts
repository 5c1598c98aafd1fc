import { basename } from 'node:path';

const TEST_FOLDER =
  /(^|\/)(tests?|specs?|e2e|__tests__|__snapshots__|__mocks__|testdata|fixtures|\.ci|\.github\/workflows)\//i;
const TEST_NAME = /(^|[._-])(tests?|specs?|checks?|verify)([._-]|$)|[a-z](Tests?|Spec|IT)\.\w+$|\.snap$/;
/** Files that decide what a check runs, or what it accepts. */
const CHECK_SETTINGS =
  /^(package\.json|(GNU)?[Mm]akefile|[Jj]ustfile|conftest\.py|pytest\.ini|tox\.ini|noxfile\.py|setup\.cfg|pyproject\.toml|Cargo\.toml|pom\.xml|build\.gradle(\.kts)?|tsconfig.*\.json|biome\.jsonc?|\.npmrc|\.(eslintrc|mocharc|golangci|gitlab-ci).*|(jest|vitest|vite|playwright|cypress|karma|eslint)\.conf.*)$/;

/** A change to such a file can make a check pass without making the code right, so the report points it out. */
export function isTestOrCheckFile(path: string, verify = ''): boolean {
  const name = basename(path);
  const isNamedByCheck = verify.split(/[\s'"=;&|()<>]+/).some((word) => word.replace(/^\.\//, '') === path);
  return isNamedByCheck || TEST_FOLDER.test(path) || TEST_NAME.test(name) || CHECK_SETTINGS.test(name);
}
