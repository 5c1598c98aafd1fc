import { z } from 'zod';
import { RpcError } from '../failures.ts';
import type { AppServer } from './app-server.ts';
import { ProjectSettings } from './settings.ts';

const Layers = z.object({
  layers: z.array(z.object({ name: z.object({ dotCodexFolder: z.string().optional() }), config: z.unknown() })),
});

export interface Project {
  /** The repository's `.codex` folders, from its root down. */
  folders: string[];
  settings: z.infer<typeof ProjectSettings>;
}

export const NO_PROJECT: Project = { folders: [], settings: {} };

/** Codex lists a repository's settings even where it does not trust them. Only the harmless ones are taken. */
export async function readProject(server: AppServer, cwd: string): Promise<Project> {
  const reply = await server.call('config/read', { includeLayers: true, cwd }).catch((error: unknown) => {
    if (error instanceof RpcError) return { layers: [] };
    throw error;
  });
  const layers = Layers.parse(reply).layers.filter(({ name }) => name.dotCodexFolder);
  const rootFirst = layers.reverse();
  return {
    folders: rootFirst.flatMap(({ name }) => name.dotCodexFolder ?? []),
    settings: Object.assign({}, ...rootFirst.map(({ config }) => ProjectSettings.safeParse(config).data)),
  };
}
