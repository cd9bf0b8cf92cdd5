#!/usr/bin/env bash
# One round of the validation group: how many tokens the library, tokengate and scitokens-cpp validate and authorize in a second
# of CPU. Prints CHECKER<TAB>TOKENS<TAB>RATE. All three get the same WLCG tokens and have the keys at hand.
#   new        Each token is seen once.
#   repeated   One token comes again and again, as from a job.
set -euo pipefail
cd "$(dirname "$0")/../.."

readonly count=5000 repeats=50000
gate=dist/tokengate

# scitokens-cpp reads its keys from SQLite for each token, so they are put in memory.
work=$(mktemp -d /dev/shm/validation.XXXXXX)
gate_pid=''
trap '[[ -z $gate_pid ]] || { kill "$gate_pid"; wait; }; rm -rf "$work"' EXIT
dotnet artifacts/bin/Validation/release/Validation.dll make "$work" $((count + 1))
mkdir "$work/scitokens"
python3 - "$work" <<'END'
import json, sqlite3, sys, time
later = int(time.time()) + 3600
keys = {"jwks": json.load(open(f"{sys.argv[1]}/keys.json")), "next_update": later, "expires": later}
with sqlite3.connect(f"{sys.argv[1]}/scitokens/scitokens_cpp.sqllite") as cache:
    cache.execute("create table keycache (issuer text unique primary key not null, keys text not null)")
    cache.execute("insert into keycache values ('https://issuer.invalid', ?)", [json.dumps(keys)])
END

cat >"$work/gate.toml" <<'END'
audiences = ["https://data.invalid"]
issuers.bench = { issuer = "https://issuer.invalid", base_path = "/", keys_file = "keys.json" }
nginx = { socket = "gate.sock", root = "/usr" }
END
"$gate" --config "$work/gate.toml" 2>"$work/gate.log" &
gate_pid=$!
until grep -q 'is serving' "$work/gate.log"; do
  kill -0 $gate_pid 2>/dev/null || { gate_pid='' && cat "$work/gate.log" >&2 && exit 1; }
  sleep 0.1
done

# check CHECKER TOKENS
check() {
  case $1 in
    library) dotnet artifacts/bin/Validation/release/Validation.dll check "$work/keys.json" "$2" ;;
    tokengate) artifacts/bench/peers gate "$work/gate.sock" $gate_pid "$2" ;;
    scitokens-cpp) XDG_CACHE_HOME=$work artifacts/bench/peers cpp "$2" ;;
  esac
}

# expect COUNT CHECKER TOKENS: leaves the seconds of CPU in $cpu.
expect() {
  read -r accepted cpu < <(check "$2" "$3")
  ((accepted == $1)) || { echo "error: $2 accepted $accepted of ${3##*/}, and should have accepted $1" >&2; exit 1; }
}

for algorithm in ES256 RS256; do
  tokens=$work/$algorithm
  awk -F. 'NR <= 20 { if (NR > 1) print $1 "." $2 "." signature; signature = $3 }' "$tokens.new" >"$tokens.forged"
  for checker in library tokengate scitokens-cpp; do
    # It has no memory of tokens, so more repeats would only take longer.
    [[ $checker == scitokens-cpp ]] && times=$count || times=$repeats
    awk -v times="$times" '{ for (i = 0; i <= times; i++) print; exit }' "$tokens.new" >"$tokens.repeated"

    expect 0 $checker "$tokens.forged"
    for kind in new repeated; do
      expect $(($(wc -l <"$tokens.$kind") - 1)) $checker "$tokens.$kind"
      printf '%s\t%s\t%s\n' $checker "$algorithm, $kind" "$(awk "BEGIN { print $accepted / $cpu }")"
    done
  done
done
