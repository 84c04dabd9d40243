#!/bin/sh
# run.sh FOLDER: runs a batch of the back end's tests with the erl and erlc on the PATH.
set -e
here=$(cd "$(dirname "$0")" && pwd)
cd "$1"
# Bad bytecode can make the loader allocate without end.
ulimit -d 4000000
export ERL_CRASH_DUMP_SECONDS=0
erlc +warnings_as_errors "$here/henk_backend.erl" "$here/../../../tests/support/henk_validate.erl"
# A million nested funs have more names than the VM holds by default.
exec erl +t 4194304 +fnu +S 1 +sbwt none +sbwtdcpu none +sbwtdio none -noshell -run henk_backend main .
