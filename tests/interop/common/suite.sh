# shellcheck shell=bash
# What every suite's run.sh needs.

# need_packages PACKAGE...: installs those of the Debian packages that are missing, and starts none of their services.
need_packages() {
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  echo "Installing ${missing[*]}"
  local apt=(apt-get -qq -o DPkg::Lock::Timeout=600)
  "${apt[@]}" update
  RUNLEVEL=1 SYSTEMD_OFFLINE=1 DEBIAN_FRONTEND=noninteractive \
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# need_conda_forge FOLDER PROGRAM PACKAGE...: installs the packages in the folder, unless it has the program.
need_conda_forge() {
  [[ ! -x $1/bin/$2 ]] || return 0
  command -v micromamba >/dev/null || { echo "error: the suite takes ${*:3} from conda-forge; install micromamba" >&2; return 1; }
  (umask 022 && micromamba create --quiet --yes --prefix "$1" --channel conda-forge "${@:3}")
}

# run_checks BATS-ARGUMENT...: runs bats, and ends with "N passed, N failed". A check that was skipped or never ran has failed.
# FILTER, if set, chooses checks by their names.
run_checks() {
  local results status=0
  results=$(mktemp)
  bats --tap --timing --print-output-on-failure ${FILTER:+--filter "$FILTER"} "$@" | tee "$results" || status=1
  awk -v status="$status" '
    /^1\.\.[0-9]+$/ { planned = substr($0, 4) }
    /^ok / && !/# skip/ { passed++ }
    END {
      failed = planned - passed
      if (failed == 0 && (status != 0 || passed == 0)) failed = 1
      printf "%d passed, %d failed\n", passed, failed
      exit failed > 0
    }' "$results" || status=1
  rm -f "$results"
  return "$status"
}
