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
# For a pull request, GitHub and GitLab check out a merge into the base branch as it is now. BASE
# may be older, and the pull request would then answer for all that others have merged since.
case "${GITHUB_EVENT_NAME:-${CI_MERGE_REQUEST_EVENT_TYPE:-}}" in
pull_request | merged_result | merge_train)
    merge=${GITHUB_SHA:-${CI_COMMIT_SHA:-HEAD}}
    if [ "$(git rev-parse HEAD)" = "$(git rev-parse "$merge")" ] &&
        git rev-parse --quiet --verify HEAD^2 >/dev/null; then
        base=$(git rev-parse HEAD^1)
    fi
    ;;
esac
shift
out=${GATE_OUT:-outputs/gate}

sqrtbench gate "$base" --out "$out" "$@"
status=$?
if [ "$status" -ne 2 ] && [ -n "${GITHUB_STEP_SUMMARY:-}" ]; then
    cat "$out/gate.md" >>"$GITHUB_STEP_SUMMARY"
fi
exit "$status"
