#!/usr/bin/env bash
# pack.sh PROGRAM: prints the copy of the program that jobs bring to their nodes, which unpacks itself.
set -euo pipefail
script=$(dirname "$0")/unpack.sh
sed "s/@LINE@/$(($(wc -l <"$script") + 1))/" "$script"
gzip -9n <"$1"
