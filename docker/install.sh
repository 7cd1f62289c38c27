#!/bin/sh
# Usage: install.sh SOURCE VENV [TORCH_INDEX]
# Installs the pinned dependencies and the project, from its folder or wheel, in a new environment.
set -eu
source=$1
venv=$2
pins=$(dirname "$0")/../constraints.txt

python3 -m venv "$venv"
if [ -n "${3:-}" ]; then
    "$venv/bin/pip" install --quiet --no-cache-dir --no-deps --constraint "$pins" --index-url "$3" torch
fi
"$venv/bin/pip" install --quiet --no-cache-dir --constraint "$pins" "$source"
