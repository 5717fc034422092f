"""Ten times the voxels, ten times the frames, and twice the threads."""

from harness import race, run, sh, target, warm

SHAPES = {"base": "500,16,128,128", "voxels": "500,160,128,128", "frames": "5000,16,128,128"}


def main():
    for name, shape in SHAPES.items():
        sh(f"voxclust simulate --quiet --shape {shape} {name}.mnc")
    sh("voxclust fit --quiet voxels.mnc store; voxclust fit --quiet base.mnc small")
    times = race({
        **{f"fit {name}": f"voxclust fit {name}.mnc out" for name in SHAPES},
        "cluster base": "voxclust cluster small out",
        "cluster voxels": "voxclust cluster store out"},
        lambda: warm("store", "small", *(f"{name}.mnc" for name in SHAPES)))
    for stage, name in ("fit", "voxels"), ("fit", "frames"), ("cluster", "voxels"):
        target(f"{stage}, ten times the {name}",
               times[f"{stage} {name}"].seconds / times[f"{stage} base"].seconds, most=11)

    # Two jobs of one thread share nothing but the machine, so they show what it allows.
    for stage, source in ("fit", "frames.mnc"), ("cluster", "store"):
        job = f"voxclust {stage} --quiet --threads 1 {source}"
        times = race({"one thread": f"{job} out",
                      "two threads": f"voxclust {stage} --threads 2 {source} out",
                      "two jobs": f"sh -c 'mkdir out; {job} out/a & {job} out/b; wait'"},
                     lambda: warm(source))
        one, two, both = (result.seconds for result in times.values())
        target(f"{stage}, two threads over one", one / two, least=1.8)
        print(f"- {stage}, what two separate jobs reach: {2 * one / both:.2f}")


run(main)
