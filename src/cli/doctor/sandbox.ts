import type { Home } from '../../config/home.ts';
import type { Config } from '../../config/schema.ts';
import { sandboxProblem } from '../first-config.ts';
import type { Finding } from './finding.ts';

export async function examineSandbox(config: Config, home: Home): Promise<Finding> {
  const name = 'sandbox';
  const projects = Object.keys(config.projects).filter((project) => config.projects[project]?.sandbox.mode === 'on');
  const state = config.sandbox.mode === 'on' ? 'on' : projects.length > 0 && `on for ${projects.join(', ')}`;
  const problem = await sandboxProblem(home);
  if (state && problem) return { name, status: 'fail', text: `${state}, and work is refused: ${problem}` };
  if (state) return { name, status: 'ok', text: `${state}, and a real command was confined` };
  const setting = `set mode = "on" under [sandbox] in ${home.config}`;
  const advice = problem
    ? `It cannot work yet: ${problem} Then ${setting}.`
    : `It works here: ${setting}, and fewer commands need approval.`;
  return { name, status: 'note', text: `off, so commands can reach your logins and the network. ${advice}` };
}
