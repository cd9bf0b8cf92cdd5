#!/usr/bin/env bash
# manual.sh PROGRAM.SECTION VERSION
# Prints a manual page. @VERSION@ and @DATE@ are filled in, and a line @COMMANDS@ becomes the options and commands that
# dist/PROGRAM's own help lists, so that the two cannot drift apart.
set -euo pipefail

page=$1
program=$(basename "${page%.*}")

help_of() { "dist/$program" "$@" --help | sed 's/\\/\\e/g; s/-/\\-/g'; }

# describe [COMMAND...]: that command, and then those under it. The options that all commands have are listed once.
describe() {
  local command
  if (($# == 0)); then echo '.SH OPTIONS'; else echo ".SS $program $*"; fi
  help_of "$@" | listed=${1+$(help_of)} awk -v depth=$# '
    /^[A-Z][a-z]+:$/ { section = $0; next }
    !NF { next }
    { sub(/^ +/, ""); term = $0; text = "" }
    match($0, /  +/) { term = substr($0, 1, RSTART - 1); text = substr($0, RSTART + RLENGTH) }
    section == "Description:" && depth > 0 { sub(/\.?$/, "."); print "\\&" $0 }
    section == "Usage:" && depth > 0 { print ".PP\n.B " $0 }
    section == "Arguments:" || (section == "Options:" && !index(ENVIRON["listed"], "\n  " term "  ")) {
      print ".TP\n.B " term "\n\\&" text
    }'

  (($# > 0)) || echo '.SH COMMANDS'
  while read -r command _; do
    describe "$@" "$command"
  done < <("dist/$program" "$@" --help | sed -n '/^Commands:$/,/^$/{/^  /p}')
}

while IFS= read -r line; do
  if [[ $line == @COMMANDS@ ]]; then describe; else printf '%s\n' "$line"; fi
done < <(sed "s/@VERSION@/$2/; s/@DATE@/$(date -u -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}" +%F)/" "$page")
