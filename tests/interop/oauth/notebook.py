"""What a scientist's notebook does with the Python package. Usage: notebook.py STORAGE OTHER-STORAGE NAME"""
import multiprocessing
import sys
import time

import grpc
import requests

import tokenmanager
from tokenmanager.v1 import jobs_pb2, jobs_pb2_grpc

storage, other, name = sys.argv[1:]
frames = f"{storage}/in/frames"
session = requests.Session()
session.auth = tokenmanager.Auth()


def token_in_child(url):
    return tokenmanager.token(read=url)


try:
    first = tokenmanager.token(read=frames)
except tokenmanager.LoginNeeded as error:
    sys.exit(f"{error.reason}: {error.remedy}")

assert session.get(frames).status_code == 200
assert session.put(f"{storage}/out/{name}", data=b"result").ok
assert not requests.put(f"{storage}/out/{name}2", data=b"x", headers={"Authorization": f"Bearer {first}"}).ok
assert "Authorization" not in session.prepare_request(requests.Request("GET", f"{other}/in/frames")).headers
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert all(pool.map(token_in_child, [frames] * 4))

while tokenmanager.token(read=frames) == first:
    time.sleep(0.2)
assert session.get(frames).status_code == 200

try:
    jobs_pb2_grpc.JobServiceStub(tokenmanager.channel()).GetJob(jobs_pb2.GetJobRequest(job_id="absent"))
except grpc.RpcError as error:
    print(tokenmanager.error_of(error).reason, grpc.__version__)
