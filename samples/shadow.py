#!/usr/bin/python3
"""A shadow: moves a job to its execute phase, and keeps FOLDER/LABEL holding each of its tokens until the job ends.

Usage: shadow.py JOB_ID FOLDER. Needs Debian's python3-grpcio and python3-grpc-tools.
"""
import os
import sys
import tempfile
import time
from pathlib import Path

import grpc
from grpc_tools import protoc

# A real shadow generates its stubs once, when it is built.
with tempfile.TemporaryDirectory() as stubs:
    protos = Path(__file__).resolve().parent.parent / "protos"
    includes = [f"-I{protos}", f"-I{Path(protoc.__file__).parent / '_proto'}"]
    sources = [str(protos / "tokenmanager/v1" / name) for name in ("common.proto", "jobs.proto")]
    if protoc.main(["protoc", *includes, f"--python_out={stubs}", f"--grpc_python_out={stubs}", *sources]) != 0:
        sys.exit(f"error: cannot generate stubs from {protos}")
    sys.path.insert(0, stubs)
    from tokenmanager.v1 import jobs_pb2, jobs_pb2_grpc


def replace(path, token):
    """Private from the first byte, and renamed into place so that the job never reads half a token."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        file.write(token)
    os.replace(file.name, path)


def follow(jobs, job_id, folder):
    resumed = False
    while True:
        try:
            for update in jobs.WatchJob(jobs_pb2.WatchJobRequest(job_id=job_id, resumed=resumed)):
                if update.ended:
                    return
                if update.job.HasField("hold"):
                    sys.exit(f"held: {update.job.hold.cause.message}\n  {update.job.hold.cause.remedy}")
                resumed = resumed or update.complete
                for token in update.tokens:
                    replace(folder / token.label, token.value)
                    print(f"{token.label}: token {token.id}, valid until {token.expires_at.ToJsonString()}", flush=True)
        except grpc.RpcError as error:
            # A restart of the daemon. Each message is complete, so asking again misses nothing.
            if error.code() != grpc.StatusCode.UNAVAILABLE:
                raise
        time.sleep(1)


def main():
    if len(sys.argv) != 3 or not os.path.isdir(sys.argv[2]):
        sys.exit("usage: shadow.py JOB_ID FOLDER, where the folder exists")
    socket = os.environ.get("TOKEN_MANAGER_SOCKET") or "/run/token-manager/api.sock"
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 5000)]
    with grpc.insecure_channel(f"unix:{socket}", options) as channel:
        jobs = jobs_pb2_grpc.JobServiceStub(channel)
        try:
            jobs.SetPhase(jobs_pb2.SetPhaseRequest(job_ids=[sys.argv[1]], phase=jobs_pb2.PHASE_EXECUTE))
            follow(jobs, sys.argv[1], Path(sys.argv[2]))
        except grpc.RpcError as error:
            sys.exit(f"error: {error.details()}")


if __name__ == "__main__":
    main()
