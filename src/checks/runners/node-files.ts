const SCRIPT = /\.[cm]?[jt]sx?$/;
const ABSOLUTE = /^(\/|[A-Za-z]:\\)/;
const IN_TEST_FOLDER = /^(\S*[/\\])?(tests?|__tests__|spec)[/\\]/;
const NAMED_AS_TEST = /(^|[/\\._-])(test|spec)[.-]/;

/**
 * node:test reports a file that ran no test as if it were one test, which passes if the file exits with 0.
 * Node 20 gives its absolute path, and later versions a relative one.
 */
export function isFileEntry(name: string, command: string): boolean {
  if (!SCRIPT.test(name)) return false;
  if (ABSOLUTE.test(name) || IN_TEST_FOLDER.test(name)) return true;
  return !name.includes(' ') && (NAMED_AS_TEST.test(name) || command.includes(name));
}
