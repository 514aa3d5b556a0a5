#!/bin/bash
# Stands in for fluxweave while the manual is tested, and cuts long work short.

kept=()
steps=2
while [ $# -gt 0 ]; do
    case "${kept[0]-} $1" in
    "run --max-steps" | "scale --steps" | "scale --repeats" | "scale --warm-up") shift ;;
    "verify --quick" | "verify --published") ;;
    "run --resume") steps=4 kept+=("$1") ;;
    *) kept+=("$1") ;;
    esac
    shift
done

case "${kept[0]}" in
run) kept+=(--max-steps "$steps") ;;
scale) kept+=(--steps 1 --repeats 1 --warm-up 0) ;;
verify) kept+=(--quick brio-wu) ;; # naming one problem keeps it from trying them all
esac
exec "$REAL_FLUXWEAVE" "${kept[@]}"
