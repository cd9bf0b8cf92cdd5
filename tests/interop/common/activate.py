"""activate.py PORT ACCOUNT COMMAND...: runs COMMAND as ACCOUNT with a loopback socket, passed as systemd would pass it.

XRootD has no setting for the address that it listens on.
"""
import os
import pwd
import socket
import sys

port, name, *command = sys.argv[1:]
listener = socket.create_server(("127.0.0.1", int(port))).detach()
os.set_inheritable(os.dup2(listener, 3), True)

account = pwd.getpwnam(name)
os.setgroups([])
os.setgid(account.pw_gid)
os.setuid(account.pw_uid)
os.execvpe(command[0], command, {**os.environ, "LISTEN_PID": str(os.getpid()), "LISTEN_FDS": "1"})
