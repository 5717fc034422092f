"""The paper's analysis, whole: 170 x 70 x 150 voxels by 1,935 irregular frames, read from disk."""

from pathlib import Path

from harness import field, race, recovery, run, sh, target, warm
from pagecache import evict


def against_plain(source, before):
    times = race({name: f"VOXCLUST_KERNELS={name} voxclust run in.mnc out"
                  for name in ("avx2", "plain")}, before)
    target(f"plain kernels over AVX2, {source}", times["plain"].seconds / times["avx2"].seconds,
           most=2.5)


def simulate():
    if not Path("in.mnc").exists():
        sh("voxclust simulate --quiet --shape 1935,150,70,170 --dropped 0.308 --populations 9 "
           "--truth truth.mnc in.mnc")


def recover(name, options):
    simulate()
    result = race({name: f"voxclust run {options} in.mnc out"}, lambda: evict("in.mnc"))[name]
    print(f"- k = {field(result.output, 'k')} of 10 planted; adjusted Rand index "
          f"{recovery('truth.mnc', 'out'):.4f}")
    target("seconds", result.seconds, most=60)


def defaults():
    recover("defaults", "")


def paper():
    recover("--preset paper", "--preset paper")


def plain():
    if "avx2" in Path("/proc/cpuinfo").read_text():
        simulate()
        against_plain("from the disk", lambda: evict("in.mnc"))
        against_plain("from the cache", lambda: warm("in.mnc"))


run(defaults, paper, plain)
