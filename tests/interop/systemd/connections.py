"""connections.py SOCKET COUNT COMMAND...: runs the command while so many HTTP/2 connections are open and have been answered."""
import resource
import socket
import subprocess
import sys

PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
SETTINGS = 4

path, count, *command = sys.argv[1:]
resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)

connections = []
for _ in range(int(count)):
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(path)
    connection.sendall(PREFACE + bytes([0, 0, 0, SETTINGS, 0, 0, 0, 0, 0]))
    connections.append(connection)

for connection in connections:
    connection.settimeout(120)
    if connection.recv(9)[3:4] != bytes([SETTINGS]):
        sys.exit("a connection was closed without an answer")

sys.exit(subprocess.call(command))
