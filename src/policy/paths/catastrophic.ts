import { foldCase } from '../fold-case.ts';
import { ANY, DEEP, STAR } from '../marks.ts';
import type { KnownFolders } from './known-folders.ts';
import { wordsIn } from './names.ts';

const DISKS = /^\/dev\/(sd|hd|vd|xvd|nvme|mmcblk|r?disk|mapper\/|md\d|dm-|k?mem$)|^\/proc\/sysrq-trigger$/;
const SYSTEM_FOLDERS = wordsIn(`
  / /bin /boot /dev /etc /home /lib /lib64 /opt /root /sbin /srv /sys /usr /usr/bin /usr/lib /var /var/lib
  /Applications /Library /System /Users /private/etc /private/var`);

/** Whether a change to this path overwrites a disk, or all of a system or home folder. */
export function isCatastrophic(folders: KnownFolders, path: string, recurses: boolean): boolean {
  if (DISKS.test(path)) return true;
  const folder = path.replace(new RegExp(`(/[${STAR}${ANY}${DEEP}]+){1,4}$`), '') || '/';
  const isWhole = recurses || path.includes(DEEP);
  return isWhole && [...SYSTEM_FOLDERS, ...folders.home].map(foldCase).includes(foldCase(folder));
}
