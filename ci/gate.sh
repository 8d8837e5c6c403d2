#!/usr/bin/env bash
# Gates the working tree against where it left a base branch. Any CI can call it:
#
#     ci/gate.sh BASE [OPTIONS OF sqrtbench gate]...
#
# It needs sqrtbench on the PATH and the base in the clone. The summary, JSON and JUnit XML
# go to $GATE_OUT, by default outputs/gate. Exit codes: 0 fine, 1 a regression, 2 bad input.
set -uo pipefail

if [ $# -eq 0 ]; then
    echo "Usage: $0 BASE [OPTIONS OF sqrtbench gate]..." >&2
    exit 2
fi
# If git cannot find the base, sqrtbench says why.
base=$(git merge-base HEAD "$1" 2>/dev/null) || base=$1
shift
out=${GATE_OUT:-outputs/gate}

sqrtbench gate "$base" --out "$out" "$@"
status=$?
if [ "$status" -ne 2 ] && [ -n "${GITHUB_STEP_SUMMARY:-}" ]; then
    cat "$out/gate.md" >>"$GITHUB_STEP_SUMMARY"
fi
exit "$status"
