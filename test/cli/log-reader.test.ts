import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LogReader } from '../../src/cli/log-reader.ts';
import { makeScratch } from '../support/scratch.ts';

function useFiles(...contents) {
  const scratch = makeScratch();
  onTestFinished(scratch.remove);
  return contents.map((content, index) => {
    const path = join(scratch.root, `${index}.log`);
    if (content !== undefined) writeFileSync(path, content);
    return path;
  });
}

async function readAll(reader, files) {
  let text = '';
  for await (const chunk of reader.read(files)) text += chunk;
  return text;
}

test('the last lines are found across attempts, chunks and a missing file', async () => {
  const lines = ['\n', 'a\n', `${'é'.repeat(100_000)}\n`, 'b\n', '\n', 'unfinished'];
  const files = useFiles(lines.slice(0, 3).join(''), undefined, '', lines.slice(3).join(''));
  for (let count = 0; count <= lines.length + 1; count++) {
    const reader = new LogReader();
    await reader.skipToLast(count, files);
    expect(await readAll(reader, files)).toBe(count === 0 ? '' : lines.slice(-count).join(''));
  }
});

test('a character that is written in two parts is read whole', async () => {
  const bytes = Buffer.from('a€');
  const files = useFiles(bytes.subarray(0, 2));
  const reader = new LogReader();
  expect(await readAll(reader, files)).toBe('a');
  appendFileSync(files[0], bytes.subarray(2));
  expect(await readAll(reader, files)).toBe('€');
});
