"""The wall time of 100 replications of `room`, start-up and report included."""

import subprocess
import sys
import tempfile
import time

if __name__ == "__main__":
    for seeds in (2, 100):  # the first only fills the cache of compiled code
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            command = [sys.executable, "-m", "crowd_abm", "sweep", "room", "--seeds", str(seeds), "--out", folder]
            subprocess.run(command, check=True, capture_output=True)
    print(f"{seeds} replications: {time.perf_counter() - start:.1f} s")
