import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer, STATUS_CODES } from 'node:http';
import { join } from 'node:path';
import { json, text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { writeFiles } from '../support/scratch.ts';

/** gh speaks plain HTTP to this name, which stands for loopback. */
const HOST = 'github.localhost';
const TOKEN = 'dummy-token-for-the-mock';
const REPOSITORY = `http://${HOST}/shop/till`;

/** As much of GitHub's API as gh needs for pull requests, on loopback. `env` points gh at it, with a dummy token. */
export async function useForge() {
  const pulls = [];
  const uploads: string[] = [];
  const state = { isDown: false };
  const answer = ({ query, variables }) => {
    if (query.includes('createPullRequest')) {
      const number = pulls.length + 1;
      pulls.push({
        ...variables.input,
        id: `PR_${number}`,
        number,
        state: 'OPEN',
        url: `${REPOSITORY}/pull/${number}`,
      });
      return { createPullRequest: { pullRequest: { id: `PR_${number}`, url: pulls.at(-1).url } } };
    }
    if (query.includes('updatePullRequest')) {
      pulls.find(({ id }) => id === variables.input.pullRequestId).body = variables.input.body;
      return { updatePullRequest: {} };
    }
    const shown = pulls.map(({ id, number, url, state, title, body, baseRefName, headRefName }) => ({
      ...{ id, number, url, state, title, body, baseRefName, headRefName },
    }));
    if (query.includes('projectItems')) return { repository: { pullRequest: { projectItems: { nodes: [] } } } };
    if (query.includes('pullRequest(')) return { repository: { pullRequest: shown[variables.pr_number - 1] } };
    if (query.includes('pullRequests(')) {
      const head = variables.headBranch ?? variables.headRefName;
      const nodes = shown.filter(({ headRefName, state }) => headRefName === head && state === 'OPEN');
      return { repository: { pullRequests: { nodes, totalCount: nodes.length } } };
    }
    const till = { id: 'R_1', name: 'till', owner: { login: 'shop' }, viewerPermission: 'WRITE' };
    const repository = { ...till, defaultBranchRef: { name: 'main' } };
    return { repository, repo_000: repository, viewer: { login: 'shop' } };
  };
  const server = createServer(async (request, response) => {
    if (request.url.includes('/lfs/')) return serveLfs(request, response, uploads);
    const asked = await json(request);
    const isDown = state.isDown && asked.query.includes('createPullRequest');
    const status = request.headers.authorization?.includes(TOKEN) ? (isDown ? 502 : 200) : 401;
    response.writeHead(status, { 'Content-Type': 'application/json' });
    response.end(JSON.stringify(status === 200 ? { data: answer(asked) } : { message: STATUS_CODES[status] }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const env = {
    GH_HOST: HOST,
    GH_TOKEN: TOKEN,
    HTTP_PROXY: `http://127.0.0.1:${server.address().port}`,
  };
  return { pulls, uploads, state, env };
}

/** Git LFS asks where each file goes, then puts it there. */
async function serveLfs(request, response, uploads: string[]) {
  const body = await text(request);
  if (request.method === 'PUT') uploads.push(body);
  const actions = { upload: { href: `http://${request.headers.host}/lfs/file` } };
  const objects = request.url.endsWith('/batch') ? JSON.parse(body).objects : [];
  response.writeHead(200, { 'Content-Type': 'application/vnd.git-lfs+json' });
  response.end(JSON.stringify({ objects: objects.map((each) => ({ ...each, authenticated: true, actions })) }));
}

/** Gives the project an origin on the forge, whose pushes go to a bare repository. Returns git for that. */
export function addOrigin({ root, home, env, git }) {
  const bare = join(root, 'origin.git');
  git('init', '-q', '--bare', bare);
  git('remote', 'add', 'origin', `${REPOSITORY}.git`);
  git('remote', 'set-url', '--push', 'origin', bare);
  git('push', '-q', 'origin', 'main');
  writeFiles(home, { '.config/gh/config.yml': 'prompt: disabled\n' });
  return (...args: string[]) => execFileSync('git', args, { cwd: bare, env, encoding: 'utf8' }).trimEnd();
}
