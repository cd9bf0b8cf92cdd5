# shellcheck shell=bash
# What the checks of tokenserver need besides the data servers. These need the network, so call them outside any namespace.
PYTHON_CLIENTS=/var/cache/token-manager-interop/python-clients

need_python_clients() {
  [[ ! -x $PYTHON_CLIENTS/bin/python ]] || return 0
  command -v micromamba >/dev/null ||
    { echo "error: Python's scitokens and igwn-auth-utils come from conda-forge; install micromamba" >&2; return 1; }
  micromamba create --quiet --yes --prefix $PYTHON_CLIENTS --channel conda-forge scitokens igwn-auth-utils
}

need_browser() {
  need_packages chromium fonts-dejavu-core oidc-agent-cli
  local folder
  folder=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/browser
  [[ $folder/node_modules/.package-lock.json -nt $folder/package-lock.json ]] || npm ci --prefix "$folder" --silent
}
