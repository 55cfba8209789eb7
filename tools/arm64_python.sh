#!/usr/bin/env bash
# Unpacks Debian's arm64 Python, its headers and numpy into the folder $1, for qemu-user.
# It uses the machine's package sources, but its own apt state: nothing is installed.
set -euo pipefail
root=$(realpath --canonicalize-missing "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir -p lists/partial "$root"
touch status
cat > apt.conf <<CONF
Dir::State "$scratch";
Dir::State::status "$scratch/status";
Dir::Cache "$scratch";
Dir::Cache::pkgcache "pkgcache.bin";
Dir::Cache::srcpkgcache "srcpkgcache.bin";
Acquire::GzipIndexes "false";
Acquire::Languages "none";
Acquire::Retries "3";
APT::Sandbox::User "$(id --user --name)";
APT::Architecture "arm64";
#clear APT::Architectures;
APT::Architectures { "arm64"; };
#clear APT::Update;
CONF
apt() { apt-get --config-file apt.conf --quiet=2 "$@"; }

apt update --error-on=any
needed=$(apt install --simulate --no-install-recommends python3-numpy | awk '/^Inst/ { print $2 }')
headers=$(sed -n 's/^\(libpython3\.[0-9]*\)-minimal$/\1-dev/p' <<< "$needed")
# Left out: the package manager, and what only the network, database and terminal modules load.
unused='^(dpkg|tar|lib(db|sqlite|k5|krb|gssapi|tirpc|nsl|readline|ncurses|tinfo|selinux|pcre))'
apt download $(grep --extended-regexp --invert-match "$unused" <<< "$needed") "$headers"
for package in *.deb; do dpkg-deb --extract "$package" "$root"; done
