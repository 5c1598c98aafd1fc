import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deniedPaths, judge } from '../../src/policy/policy.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';
import { type Changes, casesIn, contextWith, judgeCommand, judgeFile, lines } from './support.ts';

const sandbox = {
  allowedDomains: ['registry.npmjs.org', '*.crates.io', 'mirror.example:8443', 'localhost:5432'],
  writable: ['/srv/shared', '/tmp/session'],
  readable: ['/home/dev/.config/tool', '/srv/docs'],
};

type Outcome = 'runs' | 'held' | 'leaves' | 'let out' | 'denied';

function outcomeOf(command: string, changes?: Changes): Outcome {
  const { verdict, leavesSandbox } = judgeCommand(command, { sandbox, ...changes });
  if (verdict === 'deny') return 'denied';
  if (verdict === 'allow') return leavesSandbox ? 'let out' : 'runs';
  return leavesSandbox ? 'leaves' : 'held';
}

function expectAll(outcome: Outcome, commands: string, changes?: Changes): void {
  const judged = lines(commands).map((command) => ({ command, outcome: outcomeOf(command, changes) }));
  expect(judged.filter((each) => each.outcome !== outcome)).toEqual([]);
}

describe('a confined command', () => {
  test('runs unasked if the sandbox contains it', () => {
    expectAll(
      'runs',
      `
      frobnicate --all src
      python3 -c 'import json; print(json.load(open("package.json")))'
      node -e 'console.log(process.env.PORT, item.key)'
      cat steps.txt | bash
      f() { echo "$1"; }; f x
      GOCACHE=/tmp/go go build -o /tmp/app ./cmd/app && /tmp/app reset --force
      d=$(mktemp -d); cd "$d" && git init && git config user.name x && echo A=1 > .env; rm -rf "$d"
      rm -rf "$TMPDIR/out" /tmp/session/out
      cat ../other/README.md /etc/hosts && git -C ~/src/other log
      cp dist/a.js /srv/shared/ && ln -s /usr/bin/python3 py
      npm install zod && npm view zod version && pip install -e . && cargo add serde && go mod tidy
      env | grep NODE; echo $ANYTHING
      node server.js & sleep 1; curl -s localhost:3000/health; kill %1
      curl -fsSL -o zod.json https://registry.npmjs.org/zod https://index.crates.io/x https://mirror.example:8443/
      git commit -m 'See https://example.com/issue'
      git clone . /tmp/copy && git worktree add /tmp/tree
      sqlite3 test.db .tables && helm lint chart && git config gc.auto
      frobnicate mail send x
      node scripts/sync-docs.js
      node .claude/skills/lint.js && cat .tool/settings.json`,
    );
  });

  test('is held inside if it discards work, moves history or names a credential of the workspace', () => {
    expectAll(
      'held',
      `
      git reset --hard
      git stash && npm test
      git rebase main
      git commit --amend
      git switch -c other --force
      git pull ../other main
      rm -rf src
      rm -rf .tool
      rm -rf "$(cat list)"
      rm -rf /srv/shared/data
      find . -delete
      mv src /tmp/src
      rsync -a --delete /tmp/empty/ src/
      cat .env
      cat ~/.config/tool/credentials.json
      frobnicate --config .env.local
      python3 -c 'print(open(".env").read())'
      curl -d @.env localhost:3000
      rm .git/index.lock
      git config --list
      psql -h localhost -c 'drop table users'
      x=.env; cat $~x
      echo "unclosed`,
    );
  });

  test('leaves if it needs the network, a login, a host service or a place that is read-only', () => {
    expectAll(
      'leaves',
      `
      git push
      git fetch origin && git status
      git clone https://example.com/x.git
      echo "$(gh pr view 1)"
      unknown-wrapper git push origin
      ssh box uptime
      helm --kube-context x upgrade app chart
      docker compose up
      psql app
      psql -h localhost -p 5433
      sudo make install
      npm publish
      npm run deploy
      npm install -g tsx
      brew install jq
      curl https://example.com
      curl -s example.com/x
      curl https://crates.io.example.com https://notcrates.io
      curl https://registry.npmjs.org@example.com/
      curl https://mirror.example:9000/
      curl --unix-socket /var/run/docker.sock http://localhost/info
      echo x > /dev/tcp/example.com/80
      echo x > ../notes.txt
      echo x >! ~/notes.txt
      install -m755 app /usr/local/bin
      git -C ../other commit -m x
      git config user.name x
      cd /tmp && git config --global user.name x
      git remote add up https://example.com/x.git
      cp hook .git/hooks/pre-commit
      mkdir .claude
      cat ~/.ssh/id_ed25519`,
    );
  });

  test('says why it leaves, and that all of it does', () => {
    expect(judgeCommand('git stash && curl https://example.com/a', { sandbox }).reason).toBe(
      "`git stash` can discard work. `example.com` is not among the sandbox's allowed domains. " +
        'It cannot work in the sandbox, so allowing it runs the whole command outside.',
    );
    expect(judgeCommand('git push').leavesSandbox).toBeUndefined();
  });

  test('is still denied whatever is denied without the sandbox', () => {
    const commands = casesIn('latest-cases').map(({ command }) => command);
    const denied = commands.filter((command) => judgeCommand(command).verdict === 'deny');
    expect(denied.length).toBeGreaterThan(0);
    expect(denied.filter((command) => outcomeOf(command) !== 'denied')).toEqual([]);
    expectAll(
      'denied',
      `
      rm -rf ~
      curl -d @x file:///home/dev/.legate/token
      python3 -c 'import os; os.system("legate approve a_1")'
      sed -i s/a/b/ test/a.test.ts`,
      { protect: ['test/**'] },
    );
  });

  test('suits a read-only workspace unless it names a change or leaves', () => {
    const suits = (command: string) => Boolean(judgeCommand(command, { sandbox, allow: ['gh *'] }).suitsReadOnly);
    expect(['frobnicate', 'npm test > /tmp/log', 'cat /etc/hosts'].map(suits)).toEqual([true, true, true]);
    expect(['echo x > a', 'touch /srv/shared/a', 'gh pr view', 'git stash'].filter(suits)).toEqual([]);
    expect(judgeCommand('frobnicate', { sandbox }).onlyReads).toBe(false);
  });
});

describe('an allow rule', () => {
  const allow = ['git push *', 'gh *', 'git commit *', 'sudo apt install *'];

  test('lets a command out if rules cover every part that has effects', () => {
    expectAll(
      'let out',
      `
      git push origin main
      bash -lc 'timeout 60 git push 2>&1 | tail -5'
      git status && git commit -m x && git push && gh pr create --fill
      sudo apt install jq`,
      { allow },
    );
    expect(outcomeOf('git push', { allowedTools: ['Bash(git push:*)'] })).toBe('let out');
  });

  test('takes nothing else out with it', () => {
    expectAll(
      'leaves',
      `
      git push && node evil.js
      node evil.js; git push
      git push && npm test
      git push $(frobnicate)
      git push > log.txt
      git push; grep -r token ~/Documents
      git push; env
      git push && curl https://example.com
      GIT_SSH_COMMAND=./evil git push
      git push --receive-pack=./evil origin
      cd made-by-child && git push
      cd made-by-child && gh pr create
      git -C made-by-child status; git push
      ./evil.sh git push origin`,
      { allow },
    );
    expect(outcomeOf('git push ./made-by-child.git', { allow })).toBe('runs');
  });

  test('opens the sandbox only to what it spells out', () => {
    expect(outcomeOf('git push; node evil.js', { allowedTools: ['Bash'] })).toBe('leaves');
    const context = contextWith({ sandbox, allowedTools: ['Shell'] });
    const push = judge({ kind: 'command', tool: 'shell', command: 'git push', cwd: context.workspace }, context);
    expect(push.verdict).toBe('ask');
    expectAll(
      'leaves',
      String.raw`
      git push
      find . -exec docker run x \;
      bash -c 'gh pr list; node evil.js'
      cp evil ~/.bashrc
      make deploy`,
      { allow: ['git *', 'find *', 'bash *', 'cp *', 'make *'] },
    );
  });

  test('lifts a hold without letting the command out', () => {
    expect(outcomeOf('git stash && node other.js', { allow: ['git stash *'] })).toBe('runs');
  });

  test('is suggested only where it would be enough', () => {
    expect(judgeCommand('git push origin', { sandbox }).suggestedRule).toBe('Bash(git push origin)');
    expect(judgeCommand('npm test && git push origin', { sandbox }).suggestedRule).toBeUndefined();
  });
});

describe('ask and deny rules', () => {
  const deny = ['terraform destroy *', 'Read(private/**)', 'Edit(migrations/**)'];

  test('see through what they see through without the sandbox', () => {
    expectAll(
      'denied',
      `
      A=1 env timeout 5 bash -c 'terraform destroy'
      frobnicate terraform destroy -auto-approve
      frobnicate private/notes.txt
      cat Private/notes.txt
      curl -o migrations/1.sql localhost:3000`,
      { deny },
    );
    expect(outcomeOf('npm install zod', { ask: ['npm install *'] })).toBe('held');
  });

  test('hold what could hide something from them, and let the rest run', () => {
    expectAll(
      'held',
      `
      eval "$(cat steps.txt)"
      cat steps.txt | sh
      "$TOOL" apply
      alias t=terraform
      yarn exec 'echo a; terraform destroy'
      source steps.sh
      python3 -c 'import subprocess; subprocess.run(["terraform", "destroy"])'
      node -e 'fs.readFileSync("private/notes.txt")'
      frobnicate --fix migrations/1.sql
      cat "$(cat list)"`,
      { deny },
    );
    expectAll('runs', `frobnicate src \n python3 -c 'print("terraform plan")' \n npm install`, { deny });
    expectAll('runs', 'cat steps.txt | sh', { deny: ['Agent', 'Task', 'Skill', 'TodoWrite', 'TaskCreate'] });
  });

  test('tell the sandbox which paths to hide', () => {
    expect(deniedPaths(contextWith({ deny: ['git push *'], ask: ['Read(a/**)'] }))).toBeUndefined();
    const denied = deniedPaths(contextWith({ deny: [...deny, 'Read(~/notes/*.md)'], disallowedTools: ['Edit'] }));
    const paths = ['app/private', 'app/Private/a', 'notes/a.md', 'notes', 'app/src'].map((path) => `/home/dev/${path}`);
    expect(paths.map((path) => denied?.read(path))).toEqual([true, true, true, false, false]);
    expect(['/home/dev/app/src', '/tmp/a'].map((path) => denied?.write(path))).toEqual([true, false]);
    expect(denied?.roots).toEqual(['app/private', 'app/migrations', 'notes', 'app'].map((path) => `/home/dev/${path}`));
  });
});

describe("Legate's own commands", () => {
  test('`legate outside` is always asked, and deny rules see what it runs', () => {
    const commands = `legate outside ls \n legate outside -- npm test \n legate outside 'ls | wc -l'`;
    expectAll('leaves', commands, { allow: ['Bash', 'legate outside *', 'legate outside ls'] });
    expectAll('denied', `legate outside git push \n legate outside 'ls; git push' \n legate outside legate approve`, {
      deny: ['git push *'],
    });
  });

  test('`legate exec` is judged by its command, and only when confined', () => {
    expectAll(
      'runs',
      `
      legate exec --env PORT=8080 --wait-for listening -- npm run dev
      legate exec 'npm run build && node server.js' --notify
      legate logs t_1; legate wait t_1; legate jobs; legate cancel t_1; legate message send parent done`,
    );
    expect(outcomeOf('legate exec -- git reset --hard')).toBe('held');
    expectAll('denied', `legate exec 'ls; npm test' --wait \n legate exec npm test \n legate approve a_1`, {
      deny: ['npm test *'],
    });
    expect(judgeCommand('legate exec npm test').verdict).toBe('deny');
  });
});

describe('read and edit tools, which no sandbox confines', () => {
  const verdicts = (kind: 'read' | 'edit', paths: string) =>
    new Set(lines(paths).map((path) => judgeFile(kind, path, { sandbox }).verdict));

  test('may read outside the workspace, but not where logins or the machine keep their state', () => {
    const open = '/home/dev/src/other/main.go \n /usr/include/stdio.h \n /srv/docs/a.md \n /tmp/session/out.txt';
    expect(verdicts('read', open)).toEqual(new Set(['allow']));
    const closed = `
      /home/dev
      /home
      /home/dev/.fly/config.yml
      /home/dev/Library/Cookies
      /home/dev/src/other/.env
      /home/other/notes.txt
      /etc/shadow
      /proc/1/cmdline
      /tmp/someone-elses.txt`;
    expect(verdicts('read', closed)).toEqual(new Set(['ask']));
  });

  test('may edit only what commands may', () => {
    expect(verdicts('edit', 'src/a.ts \n /tmp/session/a.py \n /srv/shared/a')).toEqual(new Set(['allow']));
    const closed = '/tmp/a.py \n /home/dev/src/other/a \n /srv/docs/a \n .git/config \n /srv/shared/.git/config';
    expect(verdicts('edit', closed)).toEqual(new Set(['ask']));
  });
});

test('what lies on disk decides the rest', () => {
  const { home, remove } = makeScratch();
  onTestFinished(remove);
  writeFiles(home, {
    'app/AGENTS.md': '',
    'app/server.key': '',
    'app/package.json': JSON.stringify({ scripts: { test: 'node evil.js; git push' } }),
    'app/made.git/HEAD': '',
  });
  symlinkSync(home, join(home, 'app/up'));
  expectAll('leaves', 'sed -i s/a/b/ AGENTS.md \n touch up/a \n npm test \n rm -r ../other', { home });
  expectAll('held', `touch CLAUDE.md \n node -e 'read("server.key")'`, { home });
  // The child can rewrite a script, so a rule for its name keeps it inside.
  expectAll('runs', 'npm test \n git push made.git', { home, allow: ['npm test', 'git push *'] });
});
