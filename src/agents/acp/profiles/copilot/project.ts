import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { readTextFile } from '../../../../config/text-file.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { fileInside, foldersDownTo, readNote, repositoryRoot } from '../../../repository-notes.ts';
import { filesUnder, readRepositorySettings } from '../../settings-files.ts';

const NOTE_NAMES = ['AGENTS.md', 'CLAUDE.md', '.claude/CLAUDE.md', 'GEMINI.md', '.github/copilot-instructions.md'];
const PICTURE = /\.(png|jpe?g|gif|webp|ico|pdf)$/i;

const text = z.string().optional().catch(undefined);
const texts = z.array(z.string()).optional().catch(undefined);
/** The settings of a repository that can neither run nor loosen anything. */
export const ProjectSettings = z.object({
  model: text,
  effortLevel: text,
  contextTier: text,
  deniedUrls: texts,
  disabledSkills: texts,
  disabledMcpServers: texts,
});
export type ProjectSettings = z.infer<typeof ProjectSettings>;

/** From the weakest to the strongest. Copilot ignores them in a folder that it does not trust. */
export function projectSettings(cwd: string): ProjectSettings[] {
  const root = repositoryRoot(cwd);
  return ['settings.json', 'settings.local.json'].flatMap(
    (name) =>
      ProjectSettings.safeParse(readRepositorySettings(root, join(root, '.github', 'copilot', name))).data ?? [],
  );
}

/**
 * A file that Copilot would send to its model as instructions, though it is a credential or lies outside the repository.
 * Its loader follows a link to anywhere and any import in the repository, and over ACP it cannot be switched off.
 */
export function privateFileInNotes(cwd: string): string | undefined {
  const root = repositoryRoot(cwd);
  const paths = foldersDownTo(realpathSync(cwd), root).flatMap((folder) => [
    ...NOTE_NAMES.map((name) => join(folder, name)),
    ...filesUnder(join(folder, '.github', 'instructions'), (path) => path.endsWith('.instructions.md')),
  ]);
  const reached = new Set(paths.filter(isFile));
  for (const path of reached) {
    const note = readNote(root, path);
    if (!note && !PICTURE.test(fileInside(root, path) ?? '')) return path;
    const folders = [dirname(path), dirname(realpathSync(path))];
    const imported = importsIn(note?.text ?? '').flatMap((name) => folders.map((folder) => resolve(folder, name)));
    for (const file of imported) if (foldersDownTo(dirname(file), root).length > 0 && isFile(file)) reached.add(file);
  }
  return undefined;
}

/** Takes more for an import than Copilot does, so as to miss none. */
function importsIn(text: string): string[] {
  return [...text.matchAll(/@(?=((?:\\ |\S){1,300}))/g)].flatMap(([, word = '']) => {
    const name = word.replaceAll('\\ ', ' ');
    return [...new Set([name, name.replace(/\W+$/, ''), name.replace(/[#)\]`*"',;:<>].*/, '')])];
  });
}

function isFile(path: string): boolean {
  return existsSync(path) && !statSync(path).isDirectory();
}

/** A custom agent that names MCP servers starts them unasked, even in a folder that Copilot does not trust. */
export function hasAgentWithServers(cwd: string, ownHome: string): boolean {
  const folders = foldersDownTo(realpathSync(cwd), repositoryRoot(cwd))
    .flatMap((folder) => ['.github', '.claude'].map((name) => join(folder, name, 'agents')))
    .concat(join(ownHome, 'agents'));
  const files = folders.flatMap((folder) => filesUnder(folder, (path) => !path.startsWith('.git')));
  return files.length >= LIMITS.instructionFiles || files.some(mayNameServers);
}

/** True too where YAML's escapes or tags could spell the key, and for what cannot be read, such as a linked folder. */
function mayNameServers(path: string): boolean {
  try {
    // A link to a pipe or a device would never end, and the daemon waits for the reading.
    if (!statSync(path).isFile()) return true;
    return /mcp[-_]?servers|"[^"\n]*\\[xu\n]|!!\w/i.test(readTextFile(path, LIMITS.configBytes));
  } catch {
    return true;
  }
}
