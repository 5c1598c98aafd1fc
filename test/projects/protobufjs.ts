import { cpSync, existsSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { applyChange } from '../evidence/change.ts';
import manifest from './package.json' with { type: 'json' };
import type { RealProject } from './real-project.ts';

const INSTALLED = fileURLToPath(new URL('node_modules', import.meta.url));
const WORKSPACES = ['aspromise', 'base64', 'fetch', 'inquire'];

const fix = { edit: 'lib/aspromise/index.js', from: '    new Promise(', to: '    return new Promise(' };

/**
 * Four packages of the protobuf.js monorepo, as published with their tests, under a root that makes them npm
 * workspaces. The bug is a regression put in here. It also fails `fetch`, which reaches `aspromise` only through
 * the link in node_modules, so a worktree whose links lead back to the checkout stays red.
 */
export const protobufjs: RealProject = {
  name: 'an npm monorepo',
  available: existsSync(INSTALLED),
  checkOut({ cwd, commit }) {
    cpSync(realpathSync(INSTALLED), join(cwd, 'node_modules'), { recursive: true, verbatimSymlinks: true });
    for (const name of WORKSPACES) {
      const installed = `node_modules/@protobufjs/${name}`;
      applyChange(cwd, { [`lib/${name}`]: { movedFrom: installed } });
      symlinkSync(`../../lib/${name}`, join(cwd, installed));
    }
    // It was published with CRLF, which a patch for Codex does not match.
    applyChange(cwd, { [fix.edit]: { from: '\r\n', to: '\n' } });
    applyChange(cwd, { [fix.edit]: { from: fix.to, to: fix.from } });
    const root = {
      name: 'protobufjs-libraries',
      private: true,
      workspaces: ['lib/*'],
      scripts: { test: 'npm test --workspaces' },
      devDependencies: { tape: manifest.dependencies.tape },
    };
    commit({ 'package.json': JSON.stringify(root, null, 2), '.gitignore': 'node_modules/\n' });
    return { npm_config_update_notifier: 'false' };
  },
  prompt: 'fetch gives nothing back when it is called without a callback. Repair it.',
  verify: 'npm test',
  failure: 'Cannot read properties of undefined',
  success: /^ok 1 should return a promise if callback has been omitted/m,
  fix,
};
