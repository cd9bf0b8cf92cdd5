# shellcheck shell=bash
# A submit host inside the suite's namespaces: accounts, the programs, and the daemon under an account of its own.

# shellcheck source=../common/peers.sh
source "$(dirname "${BASH_SOURCE[0]}")/../common/peers.sh"

SITE=/run/site
PEERS=$SITE/peers
# shellcheck disable=SC2034 # The checks use it.
RECENT_PYTHON=/var/cache/token-manager-interop/python-grpc

# make_site REPOSITORY
make_site() {
  local repository dotnet
  repository=$(readlink -f "$1")
  ip link set lo up
  # This also hides nscd and SSSD, which would answer for the host's accounts.
  mount -t tmpfs -o mode=755 site /run
  mkdir -p $SITE/{bin,dotnet,etc,home}
  for file in passwd group hosts; do
    install -m 644 /etc/$file $SITE/etc/
    mount --bind $SITE/etc/$file /etc/$file
  done
  echo '127.0.0.1 localhost issuer.test' >>/etc/hosts

  # Other accounts may be unable to enter the checkout or the SDK's folder.
  if dotnet=$(command -v dotnet); then
    mount --bind "$(dirname "$(readlink -f "$dotnet")")" $SITE/dotnet
  fi
  cp -r "$repository"/{protos,samples,tests/interop/oauth/{callers,notebook}.py} $SITE/
  local built=$repository/artifacts/bin
  copy_program tokenmanagerd "${TOKEN_MANAGER_PROGRAMS:-$built/TokenManager.Daemon/release}"
  copy_program tokenctl "${TOKEN_MANAGER_PROGRAMS:-$built/TokenManager.Cli/release}"
  copy_program tokenserver "$built/TokenManager.TokenServer/release"
  copy_program Shadow "$built/Shadow/release"
  chmod -R a+rX $SITE/{bin,protos,samples,*.py}

  add_account tm-daemon
  add_account tm-scheduler
  add_account tm-operator
  for group in tm-schedulers tm-operators tm-robots; do
    echo "$group:x:$(next_id /etc/group 4200000):" >>/etc/group
  done
}

# install_wheel REPOSITORY
install_wheel() {
  OUTPUT=$SITE/wheel "$1/packaging/build.sh" wheel >/dev/null
  /usr/bin/python3 -m pip install --quiet --root-user-action ignore --no-index --no-deps --target $SITE/python $SITE/wheel/*.whl
}

copy_program() {
  [[ -x $2/$1 ]] || { echo "error: $2/$1 is missing; run make build or make dist first" >&2; return 1; }
  if [[ -f $2/$1.dll ]]; then
    cp -r "$2" "$SITE/bin/$1.d"
    ln -s "$1.d/$1" "$SITE/bin/$1"
  else
    cp "$2/$1" $SITE/bin/
  fi
}

next_id() { echo $(($2 + $(wc -l <"$1"))); }

# add_account NAME [UID]
add_account() {
  local id=${2:-$(next_id /etc/passwd 4100000)}
  echo "$1:x:$id:$id::$SITE/home/$1:/bin/sh" >>/etc/passwd
  install -d -m 700 -o "$id" -g "$id" "$SITE/home/$1"
}

# In place, because a mount covers each of these files.
edit_accounts() {
  local edited
  edited=$(sed "$2" "$1")
  echo "$edited" >"$1"
}

join_group() { edit_accounts /etc/group "/^$2:/ { s/[^:]\$/&,/; s/\$/$1/ }"; }

# become ACCOUNT [NAME=VALUE]... COMMAND...: replaces the shell, so that a command started with & keeps the id that $! gave.
become() {
  local home=$SITE/home/$1
  exec setpriv --reuid "$1" --regid "$(id -g "$1")" --init-groups env -i -C "$home" HOME="$home" TMPDIR="$home" \
    PATH=$SITE/bin:/usr/bin:/bin DOTNET_ROOT=$SITE/dotnet DOTNET_EnableDiagnostics=0 "${@:2}" 3>&-
}

as() (become "$@")

# provider NAME CLIENT [SETTING]...: a section for oidc-provider. It has the secret and the CA file unless a setting says otherwise.
provider() {
  printf '\n[providers.%s]\nissuer = "%s"\nclient_id = "%s"\n' "$1" "$ISSUER" "$2"
  [[ $2 == key || $2 == public ]] || echo 'client_secret_file = "client.secret"'
  [[ ${*:3} == *ca_dir* || $1 == system ]] || echo "ca_file = \"$PEERS/ca.pem\""
  printf '%s\n' "redirect_uri = \"$REDIRECT\"" 'authorization_parameters = { prompt = "consent" }' "${@:3}"
}

configuration() {
  cat <<END
socket = "/run/token-manager/api.sock"
state_dir = "state"
master_key_file = "master.key"
schedulers = ["tm-scheduler", "@tm-schedulers"]
operators = ["tm-operator", "@tm-operators"]
hold_grace = "1s"
END
  provider ligo basic 'probe_interval = "1s"'
  provider steady basic
  provider lab basic
  echo 'roles.default.scopes = ["storage.read:/in", "storage.create:/out"]'
  printf '[storage.lab]\nurls = ["%s"]\nprovider = "lab"\n' "$STORAGE"
  provider post post 'client_auth = "post"'
  provider key key 'client_key_file = "client.key"'
  provider public public
  provider robot robot 'flow = "client_credentials"' 'owners = ["@tm-robots"]'
  provider opaque opaque 'login_scopes = ["openid", "offline_access"]'
  provider rs256 rs256
  provider scitokens scitokens
  provider wrong-client basic 'client_auth = "none"' | grep -v client_secret_file
  provider hashed basic "ca_dir = \"$PEERS/certs\""
  provider system basic
  # Discovery would refuse this name, because the issuer calls itself localhost.
  ISSUER=https://issuer.test:19000 provider fixed basic 'token_endpoint = "https://issuer.test:19000/token"'
  provider http-proxy basic 'proxy = "http://127.0.0.1:19080"' 'proxy_credentials_file = "proxy.secret"'
  provider socks-proxy basic 'proxy = "socks5://127.0.0.1:19081"' 'proxy_credentials_file = "proxy.secret"'
  for port in 19101 19102; do
    printf '\n[providers.own-%s]\nissuer = "https://localhost:%s"\nclient_id = "daemon"\nca_file = "%s"\n' $port $port $PEERS/ca.pem
  done
}

# start_daemon [NAME=VALUE]...
start_daemon() {
  local home=$SITE/home/tm-daemon
  if [[ ! -d $home/state ]]; then
    install -d -o tm-daemon /run/token-manager
    install -o tm-daemon -m 600 $PEERS/client.{secret,key} $home/
    install -o tm-daemon -m 600 <(echo proxy-user:proxy-password) $home/proxy.secret
    configuration >$home/config.toml
    as tm-daemon tokenmanagerd init --config config.toml >/dev/null
  fi

  [[ ! -f $PEERS/daemon.log ]] || cat $PEERS/daemon.log >>$PEERS/daemon.earlier.log
  : >$PEERS/daemon.log
  become tm-daemon "$@" tokenmanagerd --config config.toml </dev/null >>$PEERS/daemon.log 2>&1 &
  disown
  await_server daemon $! 'is serving on'
}

# restart_daemon [NAME=VALUE]...: with kill -9.
restart_daemon() {
  local pid
  pid=$(<$PEERS/daemon.pid)
  kill -KILL "$pid"
  eventually is_gone "$pid"
  start_daemon "$@"
}

is_gone() { ! grep -qs '^State:.[^Z]' "/proc/$1/status" && [[ $(find "/proc/$1/task" -mindepth 1 -maxdepth 1 2>/dev/null | wc -l) -le 1 ]]; }

eventually() {
  local deadline=$((SECONDS + 90))
  until "$@"; do
    ((SECONDS < deadline)) || { echo "This never came true: $*" >&2; return 1; }
    sleep 0.1
  done
}
