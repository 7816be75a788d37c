#!/bin/sh
# Runs the fuzzer on a temporary copy of qtc whose C extension has AddressSanitizer and UBSan. Needs Linux and GCC.
# Usage: tests/support/sanitize.sh [PYTHON [COUNT [SEED]]]
set -eu

python=${1:-python3}
count=${2:-200}
seed=${3:-0}
cc=${CC:-gcc}
root=$(cd "$(dirname "$0")/../.." && pwd)
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
trap 'exit 130' INT TERM

cp -R "$root/src/qtc" "$copy/qtc"
rm -f "$copy"/qtc/_native*.so
headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
"$cc" -std=c11 -O1 -g -fPIC -shared -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all \
    -I "$headers" "$copy"/qtc/native/*.c -lm -o "$copy/qtc/_native.so"

# The C++ library is preloaded too, or the sanitizer cannot follow the exceptions of the SAT solver.
runtime="$("$cc" -print-file-name=libasan.so) $("$cc" -print-file-name=libstdc++.so.6)"
sanitized() {
    # Python's own allocator would hide overruns, and the interpreter frees little at exit.
    LD_PRELOAD=$runtime ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 PYTHONMALLOC=malloc \
        PYTHONPATH=$copy "$python" "$@"
}

sanitized -c 'import sys, qtc._native as n; sys.exit(0 if n.__file__.startswith(sys.argv[1]) else n.__file__)' "$copy"
if ! sanitized "$root/tests/support/fuzz.py" "$seed" "$count" --last "$copy/last"; then
    if [ -f "$copy/last" ]; then
        echo "The fuzzer died on this input:" >&2
        cat -v "$copy/last" >&2
    fi
    exit 1
fi
