# shellcheck shell=bash
# Lays a package's files out under $root. Both package formats and `make install` start from this.
#
# A package is a folder here. To add one, add its program to scripts/dist.sh, and write:
#   package.sh      Sets summary, description, deb_depends and rpm_requires, and defines contents with the functions below.
#                   $here is its folder. The C library and OpenSSL are added to its dependencies.
#   deb/            Optional: Debian's maintainer scripts.
#   scriptlets.rpm  Optional: the spec's %post, %preun and the like.

version=$(sed -n 's|.*<Version>\(.*\)</Version>.*|\1|p' Directory.Build.props)
release=${RELEASE:-1}
prefix=/usr
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH
umask 022

packages() { find packaging -mindepth 2 -maxdepth 2 -name package.sh -printf '%h\n' | sed 's|.*/||' | sort; }

# stage PACKAGE ROOT: also leaves the package's settings. Call it in a subshell.
stage() {
  package=$1 root=$2 here=packaging/$1 programs=()
  # shellcheck source=token-manager/package.sh
  source "$here/package.sh"
  contents
  packaging/licences.sh copyright "${programs[@]}" | data - "share/doc/$package/copyright"
  packaging/licences.sh notices "${programs[@]}" | gzip -9n | data - "share/doc/$package/third-party-notices.gz"
}

# program NAME FOLDER: a program of dist/, into a folder under the prefix, such as bin.
program() {
  [[ -x dist/$1 ]] || { printf 'error: dist/%s is not built\n  run: make dist\n' "$1" >&2; exit 2; }
  install -D -m 755 "dist/$1" "$root$prefix/$2/$1"
  programs+=("$1")
}

# data FILE|- PATH: to a path under the prefix.
data() { cat -- "$1" | install -D -m 644 /dev/stdin "$root$prefix/$2"; }

# document FILE
document() { data "$1" "share/doc/$package/${1##*/}"; }

# configuration FILE PATH: to a path under /etc. An upgrade keeps the operator's changes.
configuration() { install -D -m 644 "$1" "$root/etc/$2"; }

# unit FILE: a systemd unit. Its Exec lines follow the prefix.
unit() { sed -E "s|^(Exec[A-Za-z]+=[-+!]*)/usr/|\1$prefix/|" "$1" | data - "lib/systemd/system/${1##*/}"; }

# manual NAME.SECTION: see manual.sh.
manual() { packaging/manual.sh "$1" "$version" | gzip -9n | data - "share/man/man${1##*.}/${1##*/}.gz"; }
