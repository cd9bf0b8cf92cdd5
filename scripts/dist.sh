#!/usr/bin/env bash
# Builds the release programs into dist/. The native ones need a C compiler (gcc or clang) for linking.
set -euo pipefail
cd "$(dirname "$0")/.."

mkdir -p dist
publish() {
  local project=TokenManager.$1 program=$2
  echo "$program"
  dotnet publish "src/$project" --nologo --verbosity quiet -nodeReuse:false -p:TrimmerSingleWarn=false "${@:3}"
  install -m 755 "artifacts/publish/$project"/release*/"$program" dist/
}

publish Daemon tokenmanagerd
publish Cli tokenctl
