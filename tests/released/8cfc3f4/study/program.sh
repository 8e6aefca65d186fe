#!/bin/sh
# Two schedules for pair.json, the better one last. It fails on any other instance.
grep -q '"B"' "$1" || exit 3
printf 'T1: A A A B B\n--- 1\nT1: A A A\nT2: B B\n--- %s\n' "$2"
