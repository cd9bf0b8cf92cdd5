#!/usr/bin/env bash
# python.sh FOLDER
# Puts the Python package's source in the folder, with its version and the stubs generated from the protos.
# Debian 12's protoc writes stubs that every protobuf from 4.21 on can load; a newer protoc would not.
set -euo pipefail
folder=$(realpath -m "$1")
cd "$(dirname "$0")/.."

for tool in protoc grpc_python_plugin protoc-gen-mypy; do
  command -v $tool >/dev/null || {
    echo "error: the Python package needs $tool; run: apt-get install protobuf-compiler-grpc libprotobuf-dev mypy-protobuf" >&2
    exit 2
  }
done

mkdir -p "$folder"
cp -r python/. "$folder"
sed -n 's|.*<Version>\(.*\)</Version>.*|\1|p' Directory.Build.props >"$folder/VERSION"
protoc -Iprotos --plugin=protoc-gen-grpc="$(command -v grpc_python_plugin)" --python_out="$folder" --grpc_out="$folder" \
  --mypy_out=quiet:"$folder" --mypy_grpc_out=quiet:"$folder" protos/tokenmanager/v1/*.proto
touch "$folder/tokenmanager/v1/__init__.py"
