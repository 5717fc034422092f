"""The whole brain, 640 x 130 x 300 voxels by 4,800 frames, from `simulate` through a pipe."""

from harness import race, recovery, run, target

SHAPE = "4800,300,130,640"


def main():
    simulate = f"simulate --quiet --shape {SHAPE} --populations 12 --rare 0.001 --truth truth.mnc -"
    script = f"voxclust {simulate} | voxclust run --shape {SHAPE} --type uint16 - out"
    result = race({"run": script}, repeats=1)["run"]
    print(result.output)
    target("peak in MiB", result.mebibytes, most=2048)
    target("adjusted Rand index", recovery("truth.mnc", "out"), least=0.99)


run(main)
