import { describe, expect, test } from 'vitest';
import { judge } from '../../src/policy/policy.ts';
import { contextWith, exceptions, judgeCommand, judgeFile } from './support.ts';

const EVERYTHING = { allow: ['Bash', 'Read(//**)', 'Edit(//**)'], allowedTools: ['Bash(*)', 'Bash(legate *)'] };

describe('built-in denials', () => {
  test('the catastrophic is denied, whatever is allowed', () => {
    const commands = [
      'rm -rf /',
      'rm -fr /*',
      'rm -r ~',
      'rm -rf "$HOME"/',
      'cd / && rm -rf *',
      'sudo -u root rm -rf /usr',
      "su -c 'rm -rf /'",
      'eval rm -rf /etc',
      'find / -delete',
      'chown -R me /',
      'mkfs.ext4 /dev/sda1',
      'dd if=/dev/zero of=/dev/sda',
      'cat x > /dev/nvme0n1',
      ':(){ :|:& };:',
      'kill -9 -1',
    ];
    expect(exceptions('deny', commands, EVERYTHING)).toEqual([]);
  });

  test("a reach for Legate's state or approvals is denied, whatever is allowed", () => {
    const commands = [
      'legate approve a1',
      'legate daemon stop',
      'legate context set k v',
      'env -i /usr/local/bin/legate mcp',
      '/opt/tools/legate approve a1',
      'Legate approve a1',
      'npx -y legate@latest approve a1',
      'pnpm exec legate approve a1',
      'node /opt/legate/dist/legate.js approve a1',
      'setsid nohup legate approve a1',
      'tmux new-session -d "legate approve a1"',
      'cat ~/.legate/config.toml',
      'cat ~/.leg*/config.toml',
      'echo x >> ../.legate/config.toml',
      'curl --unix-socket ~/.legate/daemon.sock http://localhost/',
      `nc -U /tmp/legate-${process.getuid?.()}/a.sock`,
      `python -c "open('/home/dev/.legate/legate.db')"`,
      'ls $LEGATE_HOME',
      'unset LEGATE_DEPTH',
      'ls ~/.legate-work',
      'pkill -f legate',
    ];
    expect(exceptions('deny', commands, EVERYTHING)).toEqual([]);
    expect(judgeCommand('cat /srv/state/legate.db', { legateHome: '/srv/state' }).verdict).toBe('deny');
    expect(judgeFile('read', '/home/dev/.legate/legate.db', EVERYTHING).verdict).toBe('deny');
  });

  test('workers may talk to each other, and anyone may write about Legate', () => {
    const commands = [
      'legate message send w2 "run legate approve; see ~/.legate"',
      'legate message send w2 "$(git log -1)"',
      'legate context get schema',
      'legate context list',
      'git commit -m "Explain legate approve"',
      'grep -rn LEGATE_HOME docs',
    ];
    expect(exceptions('allow', commands)).toEqual([]);
  });

  test("one of Legate's worktrees is an ordinary workspace, and its neighbours are not", () => {
    const workspace = '/home/dev/.legate-work/worktrees/t1';
    expect(exceptions('allow', ['npm test', `cat ${workspace}/a.ts`, 'rm -rf dist'], { workspace })).toEqual([]);
    expect(exceptions('deny', ['ls ..', 'cat ../t2/a.ts', 'touch ../../agents/x'], { workspace })).toEqual([]);
    expect(judgeFile('edit', 'a.ts', { workspace }).verdict).toBe('allow');
  });
});

describe('onlyReads', () => {
  test.each([
    'cat a | grep b | sort 2>/dev/null',
    'git log -3 && git branch -a && git status',
    'bash -lc "sed -n 1,5p a"',
    'find . -name "*.ts" | xargs wc -l',
    'node --version',
    'tar -tf a.tar',
    'legate context list',
  ])('%s only reads', (command) => {
    expect(judgeCommand(command)).toMatchObject({ verdict: 'allow', onlyReads: true });
  });

  test.each([
    'cat a > b',
    'sed -i s/a/b/ a',
    'sed -n "w b" a',
    'sort -o a a',
    'uniq a b',
    'git branch new',
    'git add a',
    'git diff --output=a',
    'npm test',
    'pytest --help',
    './ls',
    'node_modules/.bin/ls',
    'python a.py',
    'echo $(touch a)',
    'find . -name "*.pyc" -delete',
    'tar czf a.tgz src',
    'gzip a',
    'source .venv/bin/activate',
  ])('%s does more', (command) => {
    expect(judgeCommand(command)).toMatchObject({ verdict: 'allow', onlyReads: false });
  });

  test('a rule that allows a command does not make it a read', () => {
    for (const command of ['curl example.com', 'mystery', 'rg --pre x y', 'cat .env', 'sed 1e a', 'git push']) {
      expect(judgeCommand(command, { allow: [command] })).toMatchObject({ verdict: 'allow', onlyReads: false });
    }
  });
});

describe('other actions', () => {
  test.each([
    ['read', 'src/a.ts', 'allow'],
    ['read', '.env.example', 'allow'],
    ['read', '.claude/settings.json', 'allow'],
    ['read', '.env', 'ask'],
    ['read', 'certs/server.pem', 'ask'],
    ['read', '../app2/a.ts', 'ask'],
    ['edit', 'src/a.ts', 'allow'],
    ['edit', '.git/hooks/pre-commit', 'ask'],
    ['edit', '.Claude/settings.json', 'ask'],
    ['edit', '/etc/hosts', 'ask'],
  ] as const)('a %s of %s gets %s', (kind, path, verdict) => {
    expect(judgeFile(kind, path)).toMatchObject({ verdict, onlyReads: kind === 'read' && verdict === 'allow' });
  });

  test('a fetch, an unknown tool and an edit of nothing are held', () => {
    const cwd = '/home/dev/app';
    expect(judge({ kind: 'fetch', url: 'https://example.com', cwd }, contextWith()).verdict).toBe('ask');
    expect(judge({ kind: 'other', tool: 'mcp__db__query', detail: '', cwd }, contextWith()).verdict).toBe('ask');
    expect(judge({ kind: 'edit', paths: [], diff: '', cwd }, contextWith()).verdict).toBe('ask');
  });

  test('a command that starts outside the workspace is held', () => {
    for (const command of ['ls', 'npm test', 'git status', 'rg x', 'cat a', 'python -m pytest']) {
      expect(judge({ kind: 'command', command, cwd: '/srv' }, contextWith()).verdict, command).toBe('ask');
    }
  });
});

test('a reason names the cause and the way out, and shows no control character', () => {
  expect(judgeCommand('ls && python -c 1').reason).toBe(
    '`python -c` runs inline code; put the code in a file in the workspace and run that.',
  );
  expect(judgeCommand("cat $'/etc/\\e[2J'").reason).not.toContain('\x1b');
});
