import { parseXml, XmlElement } from '@rgrove/parse-xml';
import type { TestRun } from '../test-run.ts';
import { isMochaHook } from './mocha.ts';
import { isFileEntry } from './node-files.ts';
import { countTest, failSuite, newReading, qualified } from './reading.ts';

interface JunitReport {
  run: TestRun;
  /** The runner that wrote it, where the report tells. */
  writer: string | undefined;
}

const WRITERS: Record<string, string> = {
  'jest tests': 'jest',
  'vitest tests': 'vitest',
  pytest: 'pytest',
  'Mocha Tests': 'mocha',
};
/** XML forbids them, but runners copy them from what tests print. */
const CONTROL = /(?![\t\n\r])\p{Cc}|&#(?:27|x1[bB]);/gu;

/** The reports that stand in a check's output. */
export function junitTextsIn(output: string): string[] {
  const texts: string[] = [];
  const opening = /<(testsuites?)[\s>]/g;
  for (let match = opening.exec(output); match; match = opening.exec(output)) {
    const closing = `</${match[1]}>`;
    const end = output.indexOf(closing, match.index);
    if (end === -1) break;
    opening.lastIndex = end + closing.length;
    texts.push(output.slice(match.index, opening.lastIndex));
  }
  return texts;
}

/** Counts the cases themselves: writers disagree on what the totals in the attributes mean. */
export function readJunit(xml: string, command: string): JunitReport | undefined {
  try {
    const { root } = parseXml(xml.replace(CONTROL, ''), { ignoreUndefinedEntities: true });
    if (!root || !/^testsuites?$/.test(root.name)) return undefined;
    const run = newReading('JUnit XML');
    readGroup(root, [], run, command);
    const names = [root, ...childrenOf(root, 'testsuite')].map(({ attributes }) => attributes.name);
    return { run, writer: Object.entries(WRITERS).find(([name]) => names.includes(name))?.[1] };
  } catch {
    return undefined;
  }
}

function readGroup(group: XmlElement, path: string[], run: TestRun, command: string): void {
  for (const child of childrenOf(group, 'testsuite', 'testcase')) {
    if (child.name === 'testcase') readCase(child, path, run, command);
    else readGroup(child, [...path, child.attributes.name ?? ''], run, command);
  }
}

function readCase(element: XmlElement, path: string[], run: TestRun, command: string): void {
  const { name: title = '', classname = '' } = element.attributes;
  // node:test gives every case the class "test".
  const owner = classname === 'test' || !classname ? path : [classname];
  const name = qualified(classname === title ? [title] : [...owner, title]).trim();
  const faults = childrenOf(element, 'failure', 'error');
  const status = childrenOf(element, 'skipped').length > 0 ? 'skipped' : faults.length > 0 ? 'failed' : 'passed';
  const detail = faults
    .map(({ text, attributes: { message = '' } }) =>
      text.includes(message.split('\n', 1)[0] ?? '') ? text : `${message}\n${text}`,
    )
    .join('\n');
  const isFile = (classname === title || (classname === 'test' && path.length === 0)) && isFileEntry(title, command);
  const isSetUp =
    /^(|initializationError|classMethod)$/.test(title) || faults[0]?.attributes.message === 'collection failure';
  if (status === 'failed' && (isFile || isSetUp || isMochaHook(title))) failSuite(run, name, detail);
  else if (isFile) run.suites.push({ name, status });
  else {
    countTest(run, name, status);
    if (status === 'failed') run.failures.push({ name, detail });
  }
}

function childrenOf(element: XmlElement, ...names: string[]): XmlElement[] {
  return element.children.filter(
    (child): child is XmlElement => child instanceof XmlElement && names.includes(child.name),
  );
}
