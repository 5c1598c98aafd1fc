import { quote } from '../../inquiry.ts';
import { WHY } from '../../reasons.ts';
import { type Program, table } from '../program.ts';
import { FACTS, INSTALLS, NETWORK, PUBLISHES, SERVICES } from './kinds.ts';

const FORBIDDEN: Program = { deny: 'legate' };
const SENDS: Program = { runs: true, isInert: true };

/** Anything unlisted is held too. These entries give the reason, and the few denials. */
export const HELD = table({
  'legate legate.js': {
    commands: table({
      message: {
        commands: table({ 'peek count': FACTS, 'read send broadcast': SENDS }),
        options: { flag: '--help --json' },
        bare: {},
      },
      context: { commands: table({ 'get list': FACTS, '*': FORBIDDEN }) },
      'validate policy': { hold: 'unknown' },
      '*': FORBIDDEN,
    }),
  },
  'mkfs mke2fs mkswap wipefs blkdiscard fdisk sfdisk sgdisk parted': { deny: 'destroys' },
  'kill pkill killall': {
    hold: 'kills',
    check: ({ inquiry, name, args }) => {
      const subject = quote([name, ...args].join(' '));
      if (name === 'kill' && args.length > 1 && args.at(-1) === '-1') inquiry.deny(`${subject} ends every process.`);
      if (args.some((word) => /\blegate\b/i.test(word))) inquiry.deny(`${subject} ${WHY.legate}.`);
    },
  },
  'fuser skill xkill renice': { hold: 'kills' },
  [`curl wget http https xh aria2c ssh scp sftp rsync ftp telnet nc ncat netcat socat ping dig nslookup host whois
    traceroute nmap mosh ngrok cloudflared rclone grpcurl lynx w3m mail sendmail gh glab hub svn hg`]: NETWORK,
  [`apt apt-get aptitude dpkg yum dnf rpm apk pacman zypper brew port snap flatpak nix nix-env nix-shell winget choco
    scoop pipx uvx easy_install sdk cpan cpanm luarocks pod conan vcpkg`]: INSTALLS,
  [`vercel netlify wrangler fly flyctl heroku firebase serverless sls cdk sam pulumi goreleaser semantic-release release-it
    changeset np gh-pages vsce fastlane cap kamal flit eas surge`]: PUBLISHES,
  [`docker docker-compose podman nerdctl kubectl oc helm kustomize minikube kind vagrant ansible ansible-playbook packer
    aws gcloud gsutil az doctl psql pg_dump pg_restore createdb dropdb mysql mysqldump mongo mongosh redis-cli sqlite3
    supabase stripe knex sequelize typeorm flyway liquibase`]: SERVICES,
  [`systemctl service launchctl shutdown reboot halt poweroff mount umount sysctl modprobe iptables nft ufw ip ifconfig
    crontab at diskutil defaults open xdg-open osascript pbcopy xclip`]: { hold: 'system' },
  'passwd useradd userdel usermod adduser groupadd visudo chsh newgrp nsenter unshare': { hold: 'privilege' },
  'gpg openssl ssh-add ssh-keygen ssh-agent security secret-tool pass op vault keytool history pbpaste envsubst': {
    hold: 'secrets',
  },
  'tmux screen disown pm2 nodemon': { hold: 'lingers' },
  'vi vim nvim ex ed nano emacs code gdb lldb expect man direnv dotenv entr': { hold: 'executes' },
  'pwsh powershell fish csh tcsh irb ipython jshell kotlin scala groovy R tclsh': { hold: 'inline' },
  'claude codex gemini opencode aider cursor-agent copilot goose amp qwen': { hold: 'agent' },
});
