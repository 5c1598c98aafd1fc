import { checkRepository } from '../../confined/git.ts';
import { checkAddress } from '../../confined/hosts.ts';
import { hold, reach } from '../call.ts';
import { type Program, table, valuesOf } from '../program.ts';
import { NETWORK, SERVICES, WORKS_INSIDE } from './kinds.ts';

/** An address, or a host's name or number. The value of an option that is not listed is rarely spelled so. */
const ADDRESS = /^\w+:\/\/|^([\w.-]+@)?([\w-]+(\.[\w-]+)*\.[a-z]{2,}|\d+(\.\d+){3})([:/?]|$)/i;
const SENDS_FILE = '-d --data --data-binary --data-ascii --data-urlencode --json -F --form -H --header';

/** A client that, when confined, is judged by the addresses that it is given. */
function client(confined: Program = {}): Program {
  return {
    ...NETWORK,
    confined: {
      ...WORKS_INSIDE,
      operands: ['argument'],
      check: (call, parsed) => {
        const addresses = [...parsed.operands, ...valuesOf(parsed, '--url --proxy')];
        for (const word of addresses) if (ADDRESS.test(word)) checkAddress(call.inquiry, word, call.name);
        for (const value of valuesOf(parsed, SENDS_FILE)) {
          const [, file] = /^(?:[\w-]*=?@|[\w-]+=<)([^;]+)/.exec(value) ?? [];
          if (file) reach(call, file, 'read');
        }
      },
      ...confined,
    },
  };
}

/** A database is always asked about. Its client stays inside if the settings open its port on this machine. */
function database(usualPort: string, connectsToLoopback = false): Program {
  return {
    ...SERVICES,
    confined: {
      ...WORKS_INSIDE,
      check: (call) => {
        const line = call.args.join(' ');
        const [, port = usualPort] =
          /(?:(?:^| )(?:-[pP]|--port)[ =]?|(?:localhost|127\.0\.0\.1):)(\d+)\b/.exec(line) ?? [];
        const isLocal =
          /\b(localhost|127\.0\.0\.1)\b/.test(line) || (connectsToLoopback && !/(^| )-(h|-host)|:\/\//.test(line));
        const isListed = ['localhost', '127.0.0.1'].some((host) =>
          call.inquiry.sandbox?.allowedDomains.includes(`${host}:${port}`),
        );
        hold(call, 'services', undefined, isLocal && isListed ? 'held' : 'leaves');
      },
    },
  };
}

export const NETWORK_CLIENTS = table({
  curl: client({
    options: {
      text: `${SENDS_FILE} --data-raw --url --proxy -X --request -A --user-agent -e --referer -u --user -w --write-out -m
        --max-time --connect-timeout --retry -r --range -b --cookie --resolve`,
      write: '-o --output --output-dir -D --dump-header -c --cookie-jar',
      read: '-T --upload-file -K --config --cacert',
    },
    heldOptions: { services: '--unix-socket --abstract-unix-socket', login: '-n --netrc' },
  }),
  wget: client({
    options: {
      text: '--header --post-data -U --user-agent -T --timeout -t --tries',
      write: '-O --output-document -o --output-file -P --directory-prefix',
      read: '--post-file --body-file -i --input-file',
    },
  }),
  'http https xh aria2c grpcurl lynx w3m telnet nc ncat netcat ping dig nslookup host': client(),
  // These run git.
  'gh glab hub': { ...NETWORK, confined: { check: (call) => checkRepository(call, { options: [], operands: [] }) } },
  'psql pg_dump pg_restore createdb dropdb': database('5432'),
  'mysql mysqldump': database('3306'),
  'mongo mongosh': database('27017', true),
  'redis-cli': database('6379', true),
  rsync: {
    ...NETWORK,
    confined: {
      ...WORKS_INSIDE,
      options: { text: '--exclude --include --filter -f -e --rsh' },
      heldWords: [/^([\w.-]+@)?[\w.-]+:|^rsync:/, 'network'],
      operands: ['copy'],
      check: (call, { operands, options }) => {
        const deletes = options.some(({ name }) => name.startsWith('--del'));
        if (operands.length > 1) reach(call, operands.at(-1) ?? '.', deletes ? 'removeTree' : 'write');
      },
    },
  },
  'ssh scp sftp ftp socat whois traceroute nmap mosh ngrok cloudflared rclone mail sendmail svn hg': NETWORK,
});
