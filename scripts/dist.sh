#!/usr/bin/env bash
# dist.sh [PROGRAM...]
# Builds the release programs, or those that are named, into dist/. Each is one file that needs no .NET.
# Linking needs a C compiler (gcc or clang) and binutils.
set -euo pipefail
cd "$(dirname "$0")/.."

# Each program, and its project under src/. The project file says whether it is native or carries the runtime.
declare -A project_of=(
  [tokenmanagerd]=TokenManager.Daemon
  [tokenctl]=TokenManager.Cli
  [tokenserver]=TokenManager.TokenServer
  [tokenmanager-htcondor]=TokenManager.HTCondor
  [tokengate]=TokenManager.Gate
)

# EL9's. A program needs the versions of the symbols that it was linked against, so a newer build host can raise it.
readonly promised_glibc=2.34

# EL8's, for the program that jobs bring to execute nodes. It is linked against $SYSROOT, which is fetched if that is not set.
readonly node_glibc=2.28

fail() {
  printf 'error: %s\n  %s\n' "$1" "$2" >&2
  exit "${3:-1}"
}

# The oldest glibc that has all of a program's symbols. Packed relocations came with 2.36.
glibc_of() {
  readelf --version-info --wide "$1" | sed -n 's/GLIBC_ABI_DT_RELR/GLIBC_2.36/; s/.*Name: GLIBC_\([0-9.]*\) .*/\1/p' |
    sort --version-sort | tail -n 1
}

# Prints nothing if there is none to be had.
node_sysroot() {
  local prefix=$PWD/artifacts/sysroot
  [[ -z ${SYSROOT-} ]] || { readlink -f "$SYSROOT" && return; }
  if [[ ! -d $prefix ]] && command -v micromamba >/dev/null; then
    micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge \
      "sysroot_linux-$(uname -m | sed s/x86_64/64/)=$node_glibc" >&2
  fi
  compgen -G "$prefix/*/sysroot" || true
}

publish() {
  local program=$1 project=${project_of[$1]} glibc promised=$promised_glibc sysroot=
  if [[ $program == tokenmanager-htcondor ]]; then
    sysroot=$(node_sysroot)
    if [[ -n $sysroot ]]; then
      promised=$node_glibc
    else
      printf 'warning: %s may not run on EL8 nodes\n  install micromamba, or set SYSROOT to a tree with glibc %s\n' \
        "$program" $node_glibc >&2
    fi
  fi

  # Warnings are errors, and so are those of trimming. In the usual folders a publish would undo the build that the tests run.
  dotnet publish "src/$project" --nologo --verbosity quiet -nodeReuse:false -p:TrimmerSingleWarn=false \
    --artifacts-path artifacts/dist --output "artifacts/publish/$program" ${sysroot:+"-p:SysRoot=$sysroot"}

  glibc=$(glibc_of "artifacts/publish/$program/$program")
  printf '%s\n' "$glibc" "$promised" | sort --version-sort --check=quiet ||
    fail "$program needs glibc $glibc, but must run on $promised" 'build on an older system, such as EL9 or Debian 12'

  install -D -m 755 "artifacts/publish/$program/$program" "dist/$program"
  printf '%-28s %4s, needs glibc %s or later\n' "dist/$program" "$(du -h "dist/$program" | cut -f1)" "$glibc"
}

command -v clang >/dev/null || command -v gcc >/dev/null ||
  fail 'native programs are linked with gcc or clang' 'on Debian run: apt-get install gcc' 2

for program in "${@:-${!project_of[@]}}"; do
  [[ -v project_of[$program] ]] || fail "there is no program named $program" "use any of: ${!project_of[*]}" 2
  publish "$program"
done
