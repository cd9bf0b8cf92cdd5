#!/usr/bin/env bash
# interop.sh [SUITE]
# Runs tests/interop/SUITE/run.sh, or every suite's, and ends with "N passed, N failed" for all of them together.
set -euo pipefail
cd "$(dirname "$0")/.."

known=()
for script in tests/interop/*/run.sh; do
  known+=("$(basename "$(dirname "$script")")")
done

suites=("${@:-${known[@]}}")
for suite in "${suites[@]}"; do
  [[ -f tests/interop/$suite/run.sh ]] || { echo "error: there is no suite named $suite; there are: ${known[*]}" >&2; exit 2; }
done
((EUID == 0)) || { echo "error: the interop suites install and start other people's software; run them as root on Debian" >&2; exit 2; }

output=$(mktemp)
trap 'rm -f "$output"' EXIT
passed=0 failed=0
for suite in "${suites[@]}"; do
  status=0
  env --default-signal bash "tests/interop/$suite/run.sh" | tee "$output" | sed -uE "s/^[0-9]+ passed, [0-9]+ failed$/Suite $suite ended with &./" || status=1
  read -r good _ bad _ < <(grep -E '^[0-9]+ passed, [0-9]+ failed$' "$output" | tail -n 1) || { good=0; bad=1; }
  passed=$((passed + good))
  failed=$((failed + (status != 0 && bad == 0 ? 1 : bad)))
done

echo "$passed passed, $failed failed"
((failed == 0))
