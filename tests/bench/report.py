"""What the report adds to a run, at a million voxels and at a few."""

from harness import race, run, sh, target


def main():
    for name, shape in ("large", "400,64,128,128"), ("tiny", "40,2,8,8"):
        sh(f"voxclust simulate --quiet --clobber --shape {shape} in.mnc")
        sh(f"voxclust run --quiet in.mnc {name}")
    times = race({"start only": "voxclust --version", "128 voxels": "voxclust report tiny",
                  "1,048,576 voxels": "voxclust report large",
                  "the whole tiny run": "voxclust run in.mnc out"}, repeats=9)
    start = times["start only"].seconds
    print(f"- at 128 voxels: {1000 * (times['128 voxels'].seconds - start):.0f} ms")
    target("seconds at a million voxels", times["1,048,576 voxels"].seconds - start, most=0.3)


run(main)
