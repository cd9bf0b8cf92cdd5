# shellcheck shell=bash
# Offers the commands or the options that the help lists, and otherwise files.
_tokenmanagerd() {
  local current=${COMP_WORDS[COMP_CWORD]} offers=''
  if [[ $current == -* ]]; then
    offers=$("$1" "${COMP_WORDS[@]:1:COMP_CWORD > 1}" --help 2>/dev/null | grep -oE -- '--[a-z-]+')
  elif ((COMP_CWORD == 1)); then
    offers=$("$1" --help 2>/dev/null | sed -n '/^Commands:/,$s/^  \([a-z-]*\).*/\1/p')
  fi
  mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$current")
}
complete -o default -F _tokenmanagerd tokenmanagerd
