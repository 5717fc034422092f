"""The machine's limits, and the kernels against them. limits.c does the measuring."""

from harness import BUILD, sh

print(sh(f"make -s -C '{BUILD}' bench-limits >&2; bench-limits"))
