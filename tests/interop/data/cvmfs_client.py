"""cvmfs_client.py CONFIGURATION DEBUG-LOG MEMBERSHIP PID [UID]: a stand-in for the CVMFS client, which Debian does not have.

It starts the helper as the client does, asks about one process, and prints the permit. An empty DEBUG-LOG leaves syslog.
"""
import base64
import json
import os
import pwd
import shutil
import struct
import subprocess
import sys

configuration, debug_log, membership, pid, *claimed = sys.argv[1:]
with open(f"/proc/{pid}/status") as lines:
    ids = {line[:3]: int(line.split()[-1]) for line in lines if line.startswith(("Uid:", "Gid:"))}
account = pwd.getpwnam("cvmfs")


def as_the_client_is():
    """Its own account is only its effective one, and it leaves its helper no standard error."""
    if os.getuid() == 0:
        os.setegid(account.pw_gid)
        os.seteuid(account.pw_uid)
    os.close(2)


environment = {"CVMFS_AUTHZ_HELPER": "yes", "TOKENGATE_CONFIG": configuration}
environment.update((name, value) for name, value in os.environ.items() if name.startswith("DOTNET_"))
environment.update(
    (name.removeprefix("CVMFS_AUTHZ_"), value) for name, value in os.environ.items() if name.startswith("CVMFS_AUTHZ_")
)
helper = subprocess.Popen(
    [shutil.which("tokengate")], env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, preexec_fn=as_the_client_is)


def send(msgid, **fields):
    body = json.dumps({"cvmfs_authz_v1": {"msgid": msgid, "revision": 0, **fields}}).encode()
    helper.stdin.write(struct.pack("=II", 1, len(body)) + body)
    helper.stdin.flush()


def receive(msgid):
    version, length = struct.unpack("=II", helper.stdout.read(8))
    fields = json.loads(helper.stdout.read(length))["cvmfs_authz_v1"]
    assert (version, fields["msgid"], fields["revision"]) == (1, msgid, 0)
    return fields


send(0, fqrn="frames.example", syslog_facility=-1, syslog_level=3, **({"debug_log": debug_log} if debug_log else {}))
receive(1)
uid = int(claimed[0]) if claimed else ids["Uid"]
send(2, uid=uid, gid=ids["Gid"], pid=int(pid), membership=base64.b64encode(membership.encode()).decode())
print(json.dumps(receive(3)))
send(4)
sys.exit(helper.wait(timeout=60))
