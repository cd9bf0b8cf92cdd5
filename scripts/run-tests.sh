#!/usr/bin/env bash
# run-tests.sh [--filter EXPRESSION] PROJECT...
# Runs built test projects, and ends with "N passed, N failed", counted from the runner's result files.
# A test that did not pass has failed, and so has a run that ran none.
set -euo pipefail
cd "$(dirname "$0")/.."

filter=()
if [[ ${1-} == --filter ]]; then
  filter=(--filter "$2")
  shift 2
fi

mkdir -p artifacts/results
results=$(mktemp -d artifacts/results/run.XXXXXX)
trap 'rm -rf "$results"' EXIT

status=0
for project in "$@"; do
  # A signal that is ignored here, as under nohup, would be ignored by every program that the tests start.
  env --default-signal dotnet test "artifacts/bin/$project/release/$project.dll" --nologo "${filter[@]}" \
    --results-directory "$results" --blame-hang-timeout 5m --blame-hang-dump-type none --logger "trx;LogFileName=$project.trx" || status=1
done

count() { cat "$results"/*.trx 2>/dev/null | grep -o '<Counters [^>]*' | grep -o " $1=\"[0-9]*" | awk -F'"' '{ sum += $2 } END { print sum + 0 }' || true; }
passed=$(count passed)
failed=$(($(count total) - passed))
if ((status != 0 && failed == 0)); then
  echo "The test runner itself failed; see above." >&2
  failed=1
fi

echo "$passed passed, $failed failed"
((passed > 0 && failed == 0))
