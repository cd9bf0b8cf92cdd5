#!/usr/bin/env bash
# Checks the layout of C#, the protos, Python and the shell scripts.
# The analyzers run in every build, with warnings as errors.
set -euo pipefail
cd "$(dirname "$0")/.."

for tool in npm shellcheck flake8 mypy; do
  command -v "$tool" >/dev/null || { echo "error: make lint needs $tool; on Debian run: apt-get install $tool" >&2; exit 2; }
done

echo "dotnet format"
dotnet format whitespace --folder --verify-no-changes --exclude artifacts
dotnet format style TokenManager.sln --no-restore --verify-no-changes

echo "line length"
if git ls-files -z '*.cs' | xargs -0 grep -nE '^.{131,}$' | cut -d: -f1,2 | grep .; then
  echo "error: the lines above have more than 130 characters" >&2
  exit 1
fi

echo "buf lint"
[[ scripts/node_modules/.package-lock.json -nt scripts/package-lock.json ]] || npm ci --prefix scripts --silent
scripts/node_modules/.bin/buf lint protos
scripts/node_modules/.bin/buf format protos --diff --exit-code

echo "buf breaking"
scripts/node_modules/.bin/buf breaking protos --against tests/released/protos.binpb
scripts/node_modules/.bin/buf breaking tests/released/protos.binpb --against protos >/dev/null || {
  echo "error: the protos have grown; run: scripts/node_modules/.bin/buf build protos --exclude-source-info -o tests/released/protos.binpb" >&2
  exit 1
}

echo "licences"
packaging/licences.sh | diff -u docs/licences.md - || { echo "run: packaging/licences.sh >docs/licences.md" >&2; exit 1; }

echo "flake8"
git ls-files -z '*.py' | xargs -0 flake8 --max-line-length 130

echo "mypy"
packaging/python.sh artifacts/python
(cd artifacts/python && mypy --no-error-summary tokenmanager)

echo "shellcheck"
git grep -lzE '^#!.*\b(bash|sh|bats)\b|^# shellcheck shell=' -- ':!*.md' ':!*.cs' | xargs -0 shellcheck --external-sources --source-path=SCRIPTDIR
