#!/bin/sh
# Runs in the container. Starts OpenLDAP with the user carol and her group ops, and has NSS ask it through nslcd.
set -eu

mkdir -p /var/lib/directory
cat >/etc/ldap/directory.conf <<'END'
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/nis.schema
moduleload back_mdb
database mdb
suffix o=site
directory /var/lib/directory
END
slapadd -f /etc/ldap/directory.conf <<'END'
dn: o=site
objectClass: organization

dn: uid=carol,o=site
objectClass: account
objectClass: posixAccount
cn: carol
uidNumber: 20001
gidNumber: 20001
homeDirectory: /tmp

dn: cn=ops,o=site
objectClass: posixGroup
gidNumber: 30001
memberUid: carol
END
printf 'uri ldap://127.0.0.1\nbase o=site\n' >/etc/nslcd.conf
sed -i -E 's/^(passwd|group):.*/& ldap/' /etc/nsswitch.conf

systemd-run --quiet --service-type=forking --unit=directory slapd -f /etc/ldap/directory.conf -h ldap://127.0.0.1
systemd-run --quiet --service-type=forking --unit=directory-client nslcd
