#!/usr/bin/env bash
# The checks of the htcondor suite, on Debian testing's HTCondor 25 and XRootD 6.
POOL_RELEASE=forky exec bash "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../htcondor/run.sh"
