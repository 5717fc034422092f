"""The paper's analysis, whole: 170 x 70 x 150 voxels by 1,935 irregular frames, read from disk."""

from harness import field, race, recovery, run, sh, target
from pagecache import evict


def main():
    sh("voxclust simulate --quiet --shape 1935,150,70,170 --dropped 0.308 --populations 9 "
       "--truth truth.mnc in.mnc")
    for name, options in ("defaults", ""), ("--preset paper", "--preset paper"):
        result = race({name: f"voxclust run {options} in.mnc out"}, lambda: evict("in.mnc"))[name]
        print(f"- k = {field(result.output, 'k')} of 10 planted; adjusted Rand index "
              f"{recovery('truth.mnc', 'out'):.4f}")
        target("seconds", result.seconds, most=60)


run(main)
