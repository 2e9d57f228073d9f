// Each script only asks the installed command what fits, so it stays right after an upgrade.

import { FILES } from './candidates.js';

const BASH = `_shmcache() {
  mapfile -t COMPREPLY < <(shmcache completion bash --candidates -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
  if [[ \${COMPREPLY[0]-} == '${FILES}' ]]; then
    COMPREPLY=()
    compopt -o default
  fi
}
complete -F _shmcache shmcache`;

const ZSH = `_shmcache() {
  local -a found
  found=(\${(f)"$(shmcache completion zsh --candidates -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  compset -P '--*='
  if [[ $found[1] == '${FILES}' ]]; then _files; else compadd -a found; fi
}
compdef _shmcache shmcache`;

const FISH = `function __shmcache_complete
  set -l word (commandline -ct)
  set -l found (shmcache completion fish --candidates -- (commandline -opc)[2..] "$word" 2>/dev/null)
  set -l flag (string match -r -- '^--[^=]*=' "$word")
  if test "$found[1]" = '${FILES}'
    set found (__fish_complete_path (string replace -r -- '^--[^=]*=' '' "$word"))
  end
  string join \\n -- "$flag"$found
end
complete -c shmcache -f -a '(__shmcache_complete)'`;

export const SCRIPTS = { bash: BASH, zsh: ZSH, fish: FISH };
export type Shell = keyof typeof SCRIPTS;
