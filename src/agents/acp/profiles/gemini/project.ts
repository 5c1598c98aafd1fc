import { realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { z } from 'zod';
import type { Environment } from '../../../../core/environment.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { headOf, oneLine } from '../../../../core/text.ts';
import { entriesOf, readPage } from '../../../markdown.ts';
import { foldersDownTo, notesText, readNote, repositoryRoot, withImports } from '../../../repository-notes.ts';
import { filesUnder, readRepositorySettings, readSettings } from '../../settings-files.ts';
import { geminiHome } from './shell.ts';

const DESCRIPTION_LENGTH = 1024;

const names = z.union([z.string().transform((name) => [name]), z.array(z.string())]).catch([]);
const Settings = z.object({
  model: z.object({ name: z.string().optional() }).catch({}),
  context: z.object({ fileName: names }).catch({ fileName: [] }),
  skills: z.object({ disabled: names }).catch({ disabled: [] }),
  tools: z.object({ exclude: names }).catch({ exclude: [] }),
});
const Skill = z.object({ name: z.string(), description: z.string() });

/** What Gemini would take from a folder that it trusts, and that can neither run nor loosen anything. */
export function readProject(cwd: string, env: Environment): { notes: string; model?: string; excludedTools: string[] } {
  const root = repositoryRoot(cwd);
  const folder = realpathSync(cwd);
  const settingsOf = (file: unknown) => Settings.safeParse(file).data ?? Settings.parse({});
  const project = settingsOf(readRepositorySettings(root, join(folder, '.gemini', 'settings.json')));
  const user = settingsOf(readSettings(join(geminiHome(env), 'settings.json')));
  const named = [project, user].map(({ context }) => context.fileName).find((list) => list.length > 0) ?? [];
  const noteNames = [...new Set([...named, 'GEMINI.md'])];

  const notes = foldersDownTo(folder, root).flatMap((above) => {
    const read = (name: string) => readNote(root, join(above, name)) ?? [];
    const found = noteNames.flatMap(read);
    return found.length > 0 ? found : read('AGENTS.md');
  });
  const deeper = filesUnder(folder, (path) => path.includes('/') && noteNames.includes(basename(path)));
  const skills = skillsOf(root, folder, [...project.skills.disabled, ...user.skills.disabled]);
  const parts = [
    notesText(withImports(root, notes)),
    listed(
      'These folders have instructions of their own. Read the file, and what it imports with @, before you work there:',
      deeper.filter((path) => readNote(root, path)).map((path) => `${dirname(path)}: ${basename(path)}`),
    ),
    listed('This project has these skills. Where one fits the work, read its file and follow it:', skills),
  ];
  return { notes: parts.filter(Boolean).join('\n\n'), model: project.model.name, excludedTools: project.tools.exclude };
}

function skillsOf(root: string, folder: string, disabled: string[]): string[] {
  const paths = ['.gemini', '.agents']
    .map((name) => join(folder, name, 'skills'))
    .flatMap((skills) => [skills, ...entriesOf(root, skills)].map((skill) => join(skill, 'SKILL.md')));
  return paths.flatMap((path) => {
    const skill = Skill.safeParse(readPage(root, path)?.fields).data;
    if (!skill || disabled.includes(skill.name)) return [];
    return `${skill.name} (${path}): ${oneLine(skill.description, DESCRIPTION_LENGTH)}`;
  });
}

function listed(heading: string, items: string[]): string {
  return items.length > 0 ? headOf([heading, ...items].join('\n- '), LIMITS.repositoryNotesBytes) : '';
}
