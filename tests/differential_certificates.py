"""Certificates against exhaustive search, on more instances than the suite has time for.

python tests/differential_certificates.py 2000
"""

import sys
import tempfile
from pathlib import Path

from certificate_samples import KINDS, check_against_exhaustive_search

if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with tempfile.TemporaryDirectory() as folder:
        for kind in KINDS:
            tally = check_against_exhaustive_search(kind, range(1000, 1000 + count), 10, Path(folder))
            print(kind, dict(tally), flush=True)
