"""Prints the seconds that one scan of HTCondor's own OAuth credmon takes. Runs inside the pool's system: credmon.py FOLDER"""

import argparse
import sys
import time

sys.path.insert(0, "/usr/libexec/condor")
from credmon.CredentialMonitors.OAuthCredmon import OAuthCredmon  # noqa: E402

folder = sys.argv[1]
credmon = OAuthCredmon(cred_dir=folder, args=argparse.Namespace(daemon_name="CREDMON_OAUTH", log_file=f"{folder}/log"))
began = time.monotonic()
credmon.scan_tokens()
print(time.monotonic() - began)
