import { installedAgents } from '../../agents/catalog.ts';
import type { Config } from '../../config/schema.ts';
import { projectPath } from '../../sessions/caller.ts';
import { repoAt } from '../../workspace/git.ts';
import { checkoutOf } from '../../workspace/repository.ts';
import { landmarksOf } from '../../workspace/transfer.ts';
import type { Offer } from '../wire.ts';
import { loosestMode } from './guests.ts';
import type { LocalDaemon } from './local-daemon.ts';

export type Capabilities = Pick<Offer, 'agents' | 'defaultAgent' | 'projects' | 'maxMode'>;

/** What this machine can run. A project that is not a git repository is left out. */
export async function capabilitiesOf(config: Config, { env, home }: LocalDaemon): Promise<Capabilities> {
  const projects: Offer['projects'] = [];
  for (const [name, { path }] of Object.entries(config.projects)) {
    const checkout = checkoutOf(projectPath(path, env));
    if (checkout) projects.push({ name, landmarks: await landmarksOf(repoAt(checkout, env)).catch(() => []) });
  }
  const agents = installedAgents({ config, env, home }).map(({ name }) => name);
  return { agents, defaultAgent: config.default_agent ?? agents[0], projects, maxMode: loosestMode(config) };
}
