import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const DOCS = filesIn('docs', '.md');

test('every relative link and anchor leads somewhere', () => {
  const links = ['README.md', ...DOCS].flatMap((page) => linksOf(page).map((link) => ({ page, link })));
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter(({ page, link }) => !leadsSomewhere(page, link))).toEqual([]);
});

test('a link to a missing page or heading is noticed', () => {
  for (const link of ['docs/none.md', 'docs/tasks.md#none', '#none'])
    expect(leadsSomewhere('README.md', link), link).toBe(false);
});

test('the README links to every page', () => {
  expect(linksOf('README.md')).toEqual(expect.arrayContaining(DOCS));
});

test('the messages that the troubleshooting page quotes are in the source', () => {
  const source = filesIn('src', '.ts').map(read).join('\n');
  const firstCells = [...read('docs/troubleshooting.md').matchAll(/^\| (`.*?) \|/gm)].map(([, cell]) => cell);
  const quotes = firstCells.flatMap((cell) => [...cell.matchAll(/`(.+?)`/g)].map(([, quote]) => quote));
  expect(quotes.length).toBeGreaterThan(30);
  expect(quotes.filter((quote) => !source.includes(quote))).toEqual([]);
});

function leadsSomewhere(page: string, link: string): boolean {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(join(ROOT, target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

function linksOf(page: string): string[] {
  const text = proseOf(page).replace(/`[^`\n]*`/g, '');
  return [...text.matchAll(/\]\(([^)\s]+)\)/g)].map(([, link]) => link).filter((link) => !/^[a-z]+:/.test(link));
}

/** As GitHub makes them from headings. */
function anchorsOf(page: string): string[] {
  return [...proseOf(page).matchAll(/^#+ (.+)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function proseOf(page: string): string {
  return read(page).replace(/^```.*?^```/gms, '');
}

function filesIn(folder: string, ending: string): string[] {
  return readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);
}

function read(path: string): string {
  return readFileSync(join(ROOT, path), 'utf8');
}
